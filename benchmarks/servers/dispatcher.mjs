import Fastify from 'fastify'
import {
  CookieLocaleResolver,
  CookieThemeResolver,
  Dependencies,
  fastifyDispatcher,
  GetMapping,
  LocaleChangeInterceptor,
  LocaleResolver,
  PathVariable,
  PostMapping,
  RequestBody,
  RequestParam,
  RequestScope,
  ResponseEntity,
  ResponseStatusError,
  RestController,
  Returns,
  Service,
  ThemeResolver
} from 'fastify-dispatcher'
import { container } from 'tsyringe'
import { addHostHooks, BOOKS, counters, range, ROUTE_HOOKS, schemaOfRoute, SCHEMAS, TOKEN } from '../service.mjs'
import { defineMethod } from './define-method.mjs'
import { addPlugins, openRows } from './surroundings.mjs'

function interceptorsOf({ guarded, async, requests }) {
  const refuse = reply => {
    reply.code(401)
    return false
  }
  const label = (_request, reply) => {
    reply.header('x-served-by', 'bench')
    return true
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
    // An error skips postHandle, and the native hook labels errors too.
    { [requests[0].status >= 400 ? 'preHandle' : 'postHandle']: label },
    {
      afterCompletion() {
        counters.completed++
      }
    }
  ]
}

const AROUND = {
  async aroundHandle(_request, _reply, _handler, next) {
    counters.hooked++
    await next()
  }
}

const optionsOf = ({ hooked, described }, route) => ({
  ...(hooked === 'all' && ROUTE_HOOKS),
  ...(described && { schema: schemaOfRoute(route) })
})

const create = book => ResponseEntity.created(`/api/shelf/${book.id}`).body(book)

function miss() {
  throw new ResponseStatusError(404, 'No such book')
}

function shelfRoutes({ book, books, query }) {
  return [
    {
      method: 'GET',
      path: '/catalogue',
      schema: { querystring: query, response: { 200: books } },
      handler: request => BOOKS.slice(0, request.query.limit)
    },
    { method: 'POST', path: '/batches', schema: { body: books }, handler: request => ({ saved: request.body.length }) },
    { method: 'POST', path: '/shelf', schema: { body: book }, handler: request => create(request.body) },
    { method: 'GET', path: '/shelf/{id}', handler: miss }
  ]
}

function addShelfMethods(Api, { book, books, query }) {
  const catalogue = GetMapping({ path: '/catalogue', schema: { querystring: query, response: { 200: books } } })
  defineMethod(Api, 'list', limit => BOOKS.slice(0, limit), catalogue, [RequestParam('limit', 'integer')])
  defineMethod(Api, 'bulk', all => ({ saved: all.length }), PostMapping('/batches'), [RequestBody({ schema: books })])
  defineMethod(Api, 'create', create, PostMapping('/shelf'), [RequestBody({ schema: book })])
  defineMethod(Api, 'miss', miss, GetMapping('/shelf/{id}'))
}

function routesOf(workload) {
  const { routes, async, schemas, hooked, read } = workload
  return [
    { method: 'GET', path: '/hello', ...(hooked === 'another' && ROUTE_HOOKS), handler: () => ({ hello: 'world' }) },
    { method: 'POST', path: '/books', handler: request => ({ saved: request.body.title }) },
    ...(schemas === undefined ? [] : shelfRoutes(SCHEMAS[schemas])),
    ...(read === undefined
      ? []
      : [{ method: 'GET', path: '/rows/{id}', handler: async ({ params }) => await read(Number(params.id)) }]),
    ...range(routes).map(route => ({
      method: 'GET',
      path: `/r${route}/{id}`,
      ...optionsOf(workload, route),
      handler: async
        ? async ({ params, query }) => ({ route, id: Number(params.id), limit: Number(query.limit) })
        : ({ params, query }) => ({ route, id: Number(params.id), limit: Number(query.limit) })
    }))
  ]
}

function controllerOf(workload, ...decorators) {
  const { routes, async, schemas, hooked, read } = workload
  class Api {}
  defineMethod(
    Api,
    'hello',
    () => ({ hello: 'world' }),
    GetMapping({ path: '/hello', ...(hooked === 'another' && ROUTE_HOOKS) })
  )
  defineMethod(Api, 'save', book => ({ saved: book.title }), PostMapping('/books'), [RequestBody()])
  if (schemas !== undefined) addShelfMethods(Api, SCHEMAS[schemas])
  if (read !== undefined) {
    defineMethod(Api, 'row', async id => await read(id), GetMapping('/rows/{id}'), [PathVariable('id', 'integer')])
  }
  for (const route of range(routes)) {
    const find = async ? async (id, limit) => ({ route, id, limit }) : (id, limit) => ({ route, id, limit })
    defineMethod(Api, `r${route}`, find, GetMapping({ path: `/r${route}/{id}`, ...optionsOf(workload, route) }), [
      PathVariable('id', 'integer'),
      RequestParam('limit', 'integer')
    ])
  }
  return Reflect.decorate([RestController(), ...decorators], Api)
}

/** The list as an API service would have it: from a service, with a checked result. */
function catalogueOf({ schemas }) {
  const { books, query } = SCHEMAS[schemas]
  class Shelf {
    first(limit) {
      return BOOKS.slice(0, limit)
    }
  }
  class Catalogue {
    constructor(shelf) {
      this.shelf = shelf
    }
  }
  function list(limit) {
    return this.shelf.first(limit)
  }
  const decorators = [GetMapping({ path: '/catalogue', schema: { querystring: query } }), Returns(200, books)]
  defineMethod(Catalogue, 'list', list, (...target) => decorators.forEach(each => each(...target)), [
    RequestParam('limit', 'integer')
  ])
  return Reflect.decorate([RestController(), Dependencies(Reflect.decorate([Service()], Shelf))], Catalogue)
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
  services: workload => ({ controllers: [catalogueOf(workload)] }),
  'request-scope': workload => ({ controllers: [controllerOf(workload, RequestScope())] }),
  'unused-features': workload => ({ routes: routesOf(workload), ...unusedFeatures() }),
  listener: workload => ({ routes: routesOf(workload), listeners: [() => {}] }),
  holders: workload => ({ routes: routesOf(workload), contextHolders: true })
}

export default async function serve(workload, variant) {
  const options = VARIANTS[variant]({ ...workload, read: workload.database ? await openRows() : undefined })
  const app = Fastify()
  if (workload.plugins) await addPlugins(app)
  if (workload.hooked === 'host') addHostHooks(app)
  app.get('/health', () => ({ up: true }))
  await app.register(fastifyDispatcher, {
    ...options,
    prefix: '/api',
    interceptors: [...interceptorsOf(workload), ...(workload.around ? [AROUND] : []), ...(options.interceptors ?? [])]
  })
  await app.listen({ port: 0, host: '127.0.0.1' })
  return app.server
}
