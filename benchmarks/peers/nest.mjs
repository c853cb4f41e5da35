import 'reflect-metadata'
import {
  BadRequestException,
  Body,
  Header,
  NotFoundException,
  Res,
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
import { NodeAdapter } from '@nestjs/platform-node'
import { finalize } from 'rxjs'
import { defineMethod } from '../servers/define-method.mjs'
import { BOOKS, counters, range, TOKEN } from '../service.mjs'
import { checksOf } from './checks.mjs'

const setHeader = (response, name, value) => (response.header ?? response.setHeader).call(response, name, value)

const all =
  (...decorators) =>
  (...target) =>
    decorators.forEach(each => each(...target))

const pipe = check => ({
  transform(value) {
    const valid = check(value)
    if (valid === undefined) throw new BadRequestException('Invalid input')
    return valid
  }
})

function addShelf(Api, checks) {
  const list = ({ limit }) => checks.print(BOOKS.slice(0, limit))
  const create = (book, response) => (setHeader(response, 'location', `/api/shelf/${book.id}`), book)
  const miss = () => {
    throw new NotFoundException('No such book')
  }
  defineMethod(Api, 'list', list, all(Get('catalogue'), Header('content-type', 'application/json')), [
    Query(pipe(checks.query))
  ])
  defineMethod(Api, 'bulk', books => ({ saved: books.length }), all(Post('batches'), HttpCode(200)), [
    Body(pipe(checks.books))
  ])
  defineMethod(Api, 'create', create, Post('shelf'), [Body(pipe(checks.book)), Res({ passthrough: true })])
  defineMethod(Api, 'miss', miss, Get('shelf/:id'))
}

function check(context) {
  if (context.switchToHttp().getRequest().headers['x-token'] === TOKEN) return true
  throw new UnauthorizedException()
}

function label(context, next) {
  setHeader(context.switchToHttp().getResponse(), 'x-served-by', 'bench')
  return next.handle()
}

function count(_context, next) {
  return next.handle().pipe(finalize(() => counters.completed++))
}

export default async function serve({ routes, guarded, schemas }, contender) {
  class Api {}
  defineMethod(Api, 'hello', () => ({ hello: 'world' }), Get('hello'))
  defineMethod(Api, 'save', book => ({ saved: book.title }), all(Post('books'), HttpCode(200)), [Body()])
  if (schemas !== undefined) addShelf(Api, checksOf(schemas))
  for (const route of range(routes)) {
    const find = (id, limit) => ({ route, id, limit })
    defineMethod(Api, `r${route}`, find, Get(`r${route}/:id`), [
      Param('id', ParseIntPipe),
      Query('limit', ParseIntPipe)
    ])
  }
  class App {}
  Reflect.decorate([Module({ controllers: [Reflect.decorate([Controller('api')], Api)] })], App)

  const app = await NestFactory.create(App, contender === 'nest' ? new FastifyAdapter() : new NodeAdapter(), {
    logger: false
  })
  if (guarded) {
    app.useGlobalGuards({ canActivate: check })
    app.useGlobalInterceptors({ intercept: label }, { intercept: count })
  }
  return app.listen(0, '127.0.0.1')
}
