import 'reflect-metadata'
import {
  Body,
  Controller,
  Get,
  HttpCode,
  Module,
  Param,
  ParseIntPipe,
  Post,
  Query,
  UnauthorizedException
} from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { FastifyAdapter } from '@nestjs/platform-fastify'
import { finalize } from 'rxjs'
import { defineMethod } from '../servers/define-method.mjs'
import { counters, range, TOKEN } from '../workloads.mjs'

function check(context) {
  if (context.switchToHttp().getRequest().headers['x-token'] === TOKEN) return true
  throw new UnauthorizedException()
}

function label(context, next) {
  context.switchToHttp().getResponse().header('x-served-by', 'bench')
  return next.handle()
}

function count(_context, next) {
  return next.handle().pipe(finalize(() => counters.completed++))
}

export default async function serve({ routes, guarded, async }) {
  class Api {}
  defineMethod(Api, 'hello', () => ({ hello: 'world' }), Get('hello'))
  defineMethod(
    Api,
    'save',
    book => ({ saved: book.title }),
    (...target) => [Post('books'), HttpCode(200)].forEach(each => each(...target)),
    [Body()]
  )
  for (const route of range(routes)) {
    const find = async ? async (id, limit) => ({ route, id, limit }) : (id, limit) => ({ route, id, limit })
    defineMethod(Api, `r${route}`, find, Get(`r${route}/:id`), [
      Param('id', ParseIntPipe),
      Query('limit', ParseIntPipe)
    ])
  }
  class App {}
  Reflect.decorate([Module({ controllers: [Reflect.decorate([Controller('api')], Api)] })], App)

  const app = await NestFactory.create(App, new FastifyAdapter(), { logger: false })
  if (guarded) {
    app.useGlobalGuards({ canActivate: async ? async context => check(context) : check })
    app.useGlobalInterceptors(
      ...[label, count].map(each => ({ intercept: async ? async (context, next) => each(context, next) : each }))
    )
  }
  return app.listen(0, '127.0.0.1')
}
