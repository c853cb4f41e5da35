import { setImmediate as tick } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import compress from '@fastify/compress'
import formbody from '@fastify/formbody'
import t from 'tap'
import { FORM, sleep, until } from '../support/index.js'
import { compare, deny, echo, json, ok } from './parity.js'

const object = (properties, more) => ({ type: 'object', properties, ...more })
const guard = (phase, refuses) => app => app.addHook(phase, async (request, reply) => (refuses(request) ? deny(request, reply) : undefined))
const reportValidation = app =>
  app.setErrorHandler((error, _request, reply) =>
    error.validation
      ? reply.code(422).send({ errors: error.validation, in: error.validationContext, message: error.message })
      : reply.code(error.statusCode ?? 500).send({ failed: true })
  )
const form = (url, body, headers) => ({ method: 'POST', url, body, headers: { 'content-type': FORM, ...headers } })

for (const phase of ['onRequest', 'preParsing', 'preValidation', 'preHandler']) {
  compare(t, `a ${phase} hook reads routeOptions and params`, {
    before: guard(
      phase,
      ({ routeOptions: { config, url, schema }, params }) => config.auth || url === '/api/a/:id' || schema?.security || params.tenant === 'b'
    ),
    options: { prefix: '/api' },
    routes: [ok('/config', { config: { auth: true } }), ok('/a/:id'), ok('/schema', { schema: { security: [] } }), ok('/t/:tenant'), ok('/')],
    requests: [
      '/api/config',
      { method: 'HEAD', url: '/api/config' },
      '/api/a/1',
      '/api/schema',
      '/api/t/a',
      '/api/t/b',
      '/api/t/%62',
      '/api',
      '/api/'
    ],
    statuses: [401, 401, 401, 401, 200, 401, 401, 200, 200]
  })
}

compare(t, 'all that routeOptions tells', {
  before: app =>
    app.addHook('onSend', async ({ routeOptions: { handler, exposeHeadRoute, prefixTrailingSlash, ...options }, is404 }, reply) => {
      reply.header('x-options', JSON.stringify([Object.entries(options).sort(), is404, typeof handler]))
    }),
  routes: [
    ok('/a/:id', { config: { role: 'admin' } }),
    echo('/b', { method: ['POST', 'PUT'], bodyLimit: 50, schema: { body: object({}) } }),
    ok('/files/*')
  ],
  requests: ['/a/1', { method: 'HEAD', url: '/a/1' }, json('/b', {}), '/files/a/b', '/none'],
  statuses: [200, 200, 200, 200, 404]
})

compare(t, "a guard reads a wildcard's value", {
  before: guard('onRequest', ({ params }) => params['*'].startsWith('private/')),
  routes: [ok('/files/*')],
  requests: ['/files/a', '/files/private/a', '/files/private%2Fa'],
  statuses: [200, 401, 401]
})

compare(t, 'an onRoute hook adds guards by URL, config and method', {
  before: app =>
    app.addHook('onRoute', route => {
      if (route.url.startsWith('/admin/') || route.config?.auth || route.method === 'DELETE') route.preHandler = [route.preHandler ?? [], deny].flat()
    }),
  routes: [ok('/admin/:page'), ok('/config', { config: { auth: true } }), ok('/books'), ok('/books', { method: 'DELETE' })],
  requests: ['/admin/a', { method: 'HEAD', url: '/admin/a' }, '/config', '/books', { method: 'DELETE', url: '/books' }],
  statuses: [401, 401, 401, 200, 401]
})

compare(t, 'an onRoute hook wraps handlers, and changes config, schemas and limits', {
  before(app) {
    guard('onRequest', request => request.routeOptions.config.auth)(reportValidation(app))
    app.addHook('onRoute', route => {
      const { handler, url } = route
      if (url === '/wrapped') route.handler = async (request, reply) => ({ data: await handler(request, reply) })
      if (url === '/later') route.handler = (request, reply) => void setTimeout(handler, 2, request, reply)
      if (url === '/auth') route.config = { auth: true }
      if (url === '/key') route.schema = { headers: { type: 'object', required: ['x-key'] } }
      if (url === '/small') route.bodyLimit = 5
    })
  },
  routes: [ok('/wrapped'), ok('/later', { handler: (_request, reply) => void reply.send({ late: true }) }), ok('/auth'), ok('/key'), echo('/small')],
  requests: ['/wrapped', '/later', '/auth', '/key', json('/small', 'too long')],
  statuses: [200, 200, 401, 422, 413],
  ignore: ['connection']
})

compare(t, 'a wrapped handler is not reached by invalid input', {
  before(app) {
    reportValidation(app).addHook('onRoute', route => {
      const { handler, url } = route
      if (url === '/cached') route.handler = () => ({ cached: true })
      if (url === '/later') route.handler = (request, reply) => void setTimeout(handler, 2, request, reply)
    })
  },
  routes: ['/cached', '/later'].map(url =>
    ok(url, { schema: { querystring: { type: 'object', required: ['q'] } }, handler: (_request, reply) => void reply.send({}) })
  ),
  requests: ['/cached', '/cached?q=1', '/later', '/later?q=1'],
  statuses: [422, 200, 422, 200]
})

compare(t, "route hooks run in Fastify's order, callback or async", {
  before(app, state) {
    state.calls = []
    app.decorate('owner', 'the host')
    for (const phase of ['onRequest', 'preParsing', 'preValidation', 'preHandler', 'preSerialization', 'onError', 'onSend', 'onResponse']) {
      app.addHook(phase, async () => void state.calls.push(`host ${phase}`))
    }
  },
  routes(_app, { calls }) {
    const both = phase => [
      function (...args) {
        calls.push(`${phase} of ${this.owner}`)
        setImmediate(args.at(-1))
      },
      async () => void calls.push(await tick(`async ${phase}`))
    ]
    const hooks = Object.fromEntries(['onRequest', 'preParsing', 'preValidation', 'preHandler', 'onError'].map(phase => [phase, both(phase)]))
    const rest = {
      preSerialization: [async (_request, _reply, body) => ({ body }), (_request, _reply, body, done) => done(null, [body])],
      onSend: async (_request, _reply, text) => `${text}\n`,
      onResponse: (_request, reply, done) => done(void calls.push(`took time: ${reply.elapsedTime > 0}`))
    }
    return [
      echo('/', { ...hooks, ...rest }),
      ok('/throws', { ...hooks, handler: () => Promise.reject(new Error('broken')) }),
      ok('/refuses', { onRequest: [(_request, reply) => void reply.code(403).send(), ...both('never')] }),
      ok('/fails', { preHandler: (_request, _reply, done) => done(Object.assign(new Error('no'), { statusCode: 402 })) }),
      ok('/plain')
    ]
  },
  requests: [json('/', 1), '/throws', '/refuses', '/fails', '/plain'],
  statuses: [200, 500, 403, 402, 200],
  observe: (_app, { calls }) => until(() => calls.filter(call => call === 'host onResponse').length === 5).then(() => calls)
})

compare(t, 'a guard sees the body, the query and the params as the handler will', {
  before: guard('preHandler', ({ body, query, params }) => body?.role === 'admin' || query.admin === true || params.id === 1),
  routes: [
    echo('/users/:id', {
      schema: {
        body: object({ role: { type: 'string' } }),
        querystring: object({ admin: { type: 'boolean' } }),
        params: object({ id: { type: 'integer' } })
      }
    })
  ],
  requests: [json('/users/2', { role: ['user'] }), json('/users/2', { role: ['admin'] }), json('/users/2?admin=true', {}), json('/users/01', {})],
  statuses: [200, 401, 401, 401]
})

const HEADER_SCHEMAS = {
  dependencies: { dependencies: { 'X-Act-As': ['X-Signature'] } },
  'dependencies-schema': { dependencies: { 'X-Act-As': { required: ['X-Signature'] } } },
  condition: { if: { required: ['X-Act-As'] }, then: { required: ['X-Signature'] } },
  not: { not: { required: ['X-Act-As'], not: { required: ['X-Signature'] } } },
  reference: { $id: 'signed', definitions: { signed: { required: ['X-Signature'] } }, allOf: [{ $ref: '#/definitions/signed' }] }
}

compare(t, "schemas behave as Fastify's own", {
  needsRecentFastify: true,
  server: { ajv: { customOptions: { strict: false } } },
  before: reportValidation,
  routes: [
    ...Object.entries(HEADER_SCHEMAS).map(([name, schema]) => ok(`/${name}`, { schema: { headers: { type: 'object', ...schema } } })),
    ok('/names', { schema: { headers: { type: 'object', propertyNames: { not: { const: 'X-Act-As' } } } } }),
    echo('/list', { schema: { body: { type: 'array', items: { type: 'string' } } } }),
    echo('/number', { schema: { body: { type: 'integer' } } }),
    echo('/nullable', { schema: { body: { type: ['object', 'null'] } } }),
    echo('/never', { schema: { body: false } }),
    echo('/book', { schema: { body: object({ pages: { type: 'integer', default: 1 } }, { required: ['title'], additionalProperties: true }) } }),
    echo('/attached', { attachValidation: true, schema: { body: { type: 'integer' } }, handler: request => request.validationError.validation }),
    echo('/own', { validatorCompiler: () => value => ({ value: [value] }), schema: { body: {} } })
  ],
  requests: [
    ...Object.keys(HEADER_SCHEMAS).flatMap(name =>
      [{}, { 'x-signature': 's' }].map(more => ({ url: `/${name}`, headers: { 'x-act-as': 'ada', ...more } }))
    ),
    { url: '/names', headers: { 'x-act-as': 'ada' } },
    json('/list', 'abc'),
    json('/number', '7'),
    { method: 'POST', url: '/nullable' },
    json('/never', 1),
    json('/book', { title: 'a' }),
    json('/book', { pages: 'x' }),
    { method: 'POST', url: '/book' },
    json('/attached', 'x'),
    json('/own', 1)
  ],
  statuses: [422, 200, 422, 200, 422, 200, 422, 200, 422, 200, 422, 200, 200, 200, 422, 200, 422, 422, 200, 200]
})

compare(t, "the host's schemaErrorFormatter", {
  before: app => app.setSchemaErrorFormatter((errors, part) => Object.assign(new Error(`${part}: ${errors[0].keyword}`), { statusCode: 409 })),
  routes: [echo('/', { schema: { body: { type: 'integer' } } })],
  requests: [json('/', 'x')],
  statuses: [409]
})

compare(t, 'unmapped paths go to a guarded not-found handler, or to a sibling', {
  async before(app) {
    app.addHook('onRequest', async (request, reply) => void reply.header('x-lost', `${request.is404} ${request.routeOptions.url}`))
    app.setNotFoundHandler({ preValidation: async (request, reply) => (request.query.key ? undefined : deny(request, reply)) }, (_request, reply) =>
      reply.code(404).send({ lost: true })
    )
    await app.register(async sibling => sibling.setNotFoundHandler((_request, reply) => reply.code(410).send()), { prefix: '/old' })
  },
  routes: [ok('/books/:id')],
  requests: ['/books/1', '/none', '/none?key=1', '/books/1/2', '/old/page', json('/none?key=1', {})],
  statuses: [200, 401, 404, 401, 410, 404]
})

compare(t, 'a gzipped form, with @fastify/compress and @fastify/formbody', {
  before: app => app.register(compress).register(formbody),
  routes: [echo('/')],
  requests: [form('/', gzipSync('a=1&b=2'), { 'content-encoding': 'gzip' }), form('/', 'a=1')],
  statuses: [200, 200]
})

compare(t, 'a form, with a later async preParsing hook', {
  before: app => app.register(formbody),
  after: app => app.addHook('preParsing', () => sleep(5)),
  routes: [echo('/', { preParsing: () => sleep(5) })],
  requests: [form('/', 'a=1'), form('/', `a=${'x'.repeat(200_000)}`), form('/', '')],
  statuses: [200, 200, 200]
})

for (const [name, remove, statuses] of [
  ['text/plain', app => app.removeContentTypeParser('text/plain'), [415, 200]],
  ['JSON', app => app.removeContentTypeParser('application/json'), [200, 415]],
  ['every type', app => app.removeAllContentTypeParsers(), [415, 415, 415, 415]]
]) {
  compare(t, `the host has removed its parser for ${name}`, {
    before: app => remove(reportValidation(app)),
    routes: [echo('/')],
    requests: ['text/plain', 'application/json', FORM, 'multipart/form-data; boundary=B']
      .slice(0, statuses.length)
      .map(type => json('/', 1, { 'content-type': type })),
    statuses
  })
}

for (const [parser, before] of Object.entries({
  "the dispatcher's": () => {},
  "the host's": app => app.addContentTypeParser('application/json', { parseAs: 'string' }, (_request, text, done) => done(null, text.length))
})) {
  compare(t, `a route's bodyLimit, under ${parser} parser`, {
    server: { bodyLimit: 20 },
    before: app => before(reportValidation(app)),
    routes: [echo('/small', { bodyLimit: 5 }), echo('/usual'), echo('/large', { bodyLimit: 50 })],
    requests: ['/small', '/usual', '/large'].flatMap(url => [10, 30, 60].map(length => json(url, 'x'.repeat(length)))),
    statuses: [413, 413, 413, 200, 413, 413, 200, 200, 413],
    ignore: ['connection']
  })
}

compare(t, 'setReplySerializer outranks a response schema', {
  before: app => app.setReplySerializer((body, status) => `${status} ${JSON.stringify(body)}`),
  routes: [ok('/', { schema: { response: { 200: object({}) } } }), ok('/plain')],
  requests: ['/', '/plain'],
  statuses: [200, 200]
})

compare(t, "a route's own errorHandler, serializerCompiler and logLevel", {
  needsRecentFastify: true,
  routes: [
    ok('/error', {
      handler: () => Promise.reject(new Error('broken')),
      errorHandler: (error, _request, reply) => reply.code(409).send(error.message)
    }),
    ok('/own', { schema: { response: { 200: {} } }, serializerCompiler: () => () => '"own"' }),
    ok('/loud', { logLevel: 'info' }),
    ok('/by-hand', { handler: (_request, reply) => [reply.compileSerializationSchema(object({ a: {} }))({ a: 1, b: 2 })] })
  ],
  requests: ['/error', '/own', '/loud', '/by-hand'],
  statuses: [409, 200, 200, 200],
  observe: app => app.logs.map(({ msg }) => msg)
})

compare(t, 'handlerTimeout answers, and aborts the signal', {
  server: { handlerTimeout: 20 },
  before: reportValidation,
  routes: (_app, state) => [
    ok('/', {
      handler(request) {
        const { signal } = request.dispatch ?? request
        return new Promise(resolve => signal.addEventListener('abort', () => setTimeout(resolve, 2, (state.reason = signal.reason.code))))
      }
    })
  ],
  requests: ['/'],
  statuses: [503],
  observe: (_app, state) => state.reason
})

for (const [name, before] of Object.entries({
  "Fastify's error handler": undefined,
  "the host's error handler": app => app.setErrorHandler((error, _request, reply) => reply.code(500).send({ statusCode: 500, stack: error.message }))
})) {
  const fail = () => Promise.reject(Object.assign(new Error('the password is wrong'), { code: 'E_DB', retry: true }))
  const schema = { response: { '5xx': object({ statusCode: { type: 'integer' }, retry: { type: 'boolean' } }) } }
  compare(t, `a 5xx schema filters the body of ${name}`, {
    before,
    routes: [ok('/', { handler: fail, schema }), ok('/hook', { onRequest: fail, schema }), ok('/unfiltered', { handler: fail })],
    requests: ['/', '/hook', '/unfiltered'],
    statuses: [500, 500, 500]
  })
}
