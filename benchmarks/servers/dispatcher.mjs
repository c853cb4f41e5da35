import Fastify from 'fastify'
import {
  CookieLocaleResolver,
  CookieThemeResolver,
  fastifyDispatcher,
  GetMapping,
  LocaleChangeInterceptor,
  LocaleResolver,
  PathVariable,
  PostMapping,
  RequestBody,
  RequestParam,
  RequestScope,
  RestController,
  ThemeResolver
} from 'fastify-dispatcher'
import { container } from 'tsyringe'
import { counters, range, TOKEN } from '../workloads.mjs'
import { defineMethod } from './define-method.mjs'

function interceptorsOf({ guarded, async }) {
  const refuse = reply => {
    reply.code(401)
    return false
  }
  if (!guarded) return []
  if (async) {
    return [
      { preHandle: async (request, reply) => request.headers['x-token'] === TOKEN || refuse(reply) },
      {
        async postHandle(_request, reply) {
          reply.header('x-served-by', 'bench')
        }
      },
      {
        async afterCompletion() {
          counters.completed++
        }
      }
    ]
  }
  return [
    { preHandle: (request, reply) => request.headers['x-token'] === TOKEN || refuse(reply) },
    {
      postHandle(_request, reply) {
        reply.header('x-served-by', 'bench')
      }
    },
    {
      afterCompletion() {
        counters.completed++
      }
    }
  ]
}

function routesOf({ routes, async }) {
  return [
    { method: 'GET', path: '/hello', handler: () => ({ hello: 'world' }) },
    { method: 'POST', path: '/books', handler: request => ({ saved: request.body.title }) },
    ...range(routes).map(route => ({
      method: 'GET',
      path: `/r${route}/{id}`,
      handler: async
        ? async ({ params, query }) => ({ route, id: Number(params.id), limit: Number(query.limit) })
        : ({ params, query }) => ({ route, id: Number(params.id), limit: Number(query.limit) })
    }))
  ]
}

function controllerOf({ routes, async }, ...decorators) {
  class Api {}
  defineMethod(Api, 'hello', () => ({ hello: 'world' }), GetMapping('/hello'))
  defineMethod(Api, 'save', book => ({ saved: book.title }), PostMapping('/books'), [RequestBody()])
  for (const route of range(routes)) {
    const find = async ? async (id, limit) => ({ route, id, limit }) : (id, limit) => ({ route, id, limit })
    defineMethod(Api, `r${route}`, find, GetMapping(`/r${route}/{id}`), [
      PathVariable('id', 'integer'),
      RequestParam('limit', 'integer')
    ])
  }
  return Reflect.decorate([RestController(), ...decorators], Api)
}

/** Everything for pages is configured, on other paths than those under load. */
function unusedFeatures() {
  return {
    container: container
      .createChildContainer()
      .register(LocaleResolver, { useValue: new CookieLocaleResolver() })
      .register(ThemeResolver, { useValue: new CookieThemeResolver() }),
    views: { contentNegotiation: true },
    viewControllers: [{ path: '/pages/home', view: 'home' }],
    resources: { path: '/static/**', locations: import.meta.dirname },
    cors: { path: '/shared/**', origins: 'https://app.example' },
    multipart: { maxFileSize: 1024 },
    flash: { maxPerSession: 5 },
    messages: { default: { hello: 'Hello' } },
    themes: { default: { css: '/static/light.css' } },
    interceptors: [{ interceptor: new LocaleChangeInterceptor(), include: '/pages/**' }]
  }
}

const VARIANTS = {
  routes: workload => ({ routes: routesOf(workload) }),
  controllers: workload => ({ controllers: [controllerOf(workload)] }),
  'request-scope': workload => ({ controllers: [controllerOf(workload, RequestScope())] }),
  'unused-features': workload => ({ routes: routesOf(workload), ...unusedFeatures() }),
  listener: workload => ({ routes: routesOf(workload), listeners: [() => {}] }),
  holders: workload => ({ routes: routesOf(workload), contextHolders: true })
}

export default async function serve(workload, variant) {
  const options = VARIANTS[variant](workload)
  const app = Fastify()
  await app.register(fastifyDispatcher, {
    ...options,
    prefix: '/api',
    interceptors: [...interceptorsOf(workload), ...(options.interceptors ?? [])]
  })
  await app.listen({ port: 0, host: '127.0.0.1' })
  return app.server
}
