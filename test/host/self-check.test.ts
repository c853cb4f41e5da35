// Each case changes one detail in a copy of Fastify. Native guards still hold there, so ours must too, or the start must fail.
import { readFileSync } from 'node:fs'
import Module from 'node:module'
import { dirname, sep } from 'node:path'
import { fastifyDispatcher } from 'fastify-dispatcher'
import t from 'tap'
import { get } from '../support/index.js'
import { deny } from './parity.js'

const FOLDERS = ['fastify', 'find-my-way'].map(name => dirname(require.resolve(`${name}/package.json`)) + sep)

function fastifyWith(file, pattern, replacement) {
  const isOurs = name => FOLDERS.some(folder => name.startsWith(folder))
  const loaded = Object.entries(require.cache).filter(([name]) => isOurs(name))
  const load = Module._extensions['.js']
  let changed = 0
  Module._extensions['.js'] = (module, name) => {
    if (!isOurs(name) || !name.endsWith(sep + file)) return load(module, name)
    module._compile(
      readFileSync(name, 'utf8').replace(pattern, found => ++changed && replacement.replaceAll('$&', found)),
      name
    )
  }
  const forget = () => Object.keys(require.cache).forEach(name => isOurs(name) && delete require.cache[name])
  try {
    forget()
    const copy = require('fastify')
    if (changed === 0) throw new Error(`${pattern} is not in ${file}`)
    return copy
  } finally {
    Module._extensions['.js'] = load
    forget()
    Object.assign(require.cache, Object.fromEntries(loaded))
  }
}

async function guarded(t, Fastify) {
  const app = Fastify()
  t.teardown(() => app.close().catch(() => {}))
  app.addHook('onRequest', async (request, reply) =>
    request.routeOptions.config.auth || request.params.id === 'x' ? deny(request, reply) : undefined
  )
  app.addHook('preHandler', async (request, reply) => (request.query.admin === true ? deny(request, reply) : undefined))
  app.addHook('onRoute', route => void (route.url === '/attached' && (route.onRequest = deny)))
  await app.register(fastifyDispatcher, {
    routes: [
      get('/open/{id}', undefined, { schema: { querystring: { type: 'object', properties: { admin: { type: 'boolean' } } } } }),
      get('/config', undefined, { config: { auth: true } }),
      get('/attached'),
      get('/own', undefined, { preHandler: deny })
    ]
  })
  await app.ready()
  const statuses = []
  for (const url of ['/open/a', '/open/x', '/open/a?admin=true', '/config', '/attached', '/own']) statuses.push((await app.inject(url)).statusCode)
  return statuses
}

const ASSIGNMENT = /this\[prop\.key\] = prop\.value/g
const DEFINITION = 'Object.defineProperty(this, prop.key, { value: prop.value, writable: true })'
const ON_ROUTE = /hook\.call\(this, opts\)/g
const own = (name, kind) => `$&; Object.defineProperty(this, '${name}', Object.getOwnPropertyDescriptor(${kind}.prototype, '${name}'))`

const STOPS = {
  'requests define their decorators': ['request.js', ASSIGNMENT, DEFINITION, /constructor assigns/],
  'replies define their decorators': ['reply.js', ASSIGNMENT, DEFINITION, /constructor assigns/],
  'params are set last': ['request.js', ASSIGNMENT, '$&; this.params = params', /constructor assigns/],
  'routeOptions is a member of each request': ['request.js', /this\.body = undefined/g, own('routeOptions', 'Request'), /may shadow/],
  'send is a member of each reply': ['reply.js', /this\.raw = res/g, own('send', 'Reply'), /may shadow/],
  'each onRoute hook gets a copy': ['route.js', ON_ROUTE, 'hook.call(this, { ...opts })', /onRoute/],
  'onRoute hooks run from the inside out': ['route.js', /this\[kHooks\]\.onRoute\)/g, 'this[kHooks].onRoute.toReversed())', /onRoute/],
  'an onRoute hook cannot throw': ['route.js', ON_ROUTE, 'try { $& } catch {}', /onRoute/],
  "a constraint's value is made text": ['handler-storage.js', /\.get\(value\)/g, '.get(String(value))', /raw request/],
  'the parser for * has another name': ['content-type-parser.js', /customParsers\.[sg]et\(''(?=[,)])/g, "$& + '*'", /parser is filed/]
}

for (const [name, [file, pattern, replacement, message]] of Object.entries(STOPS)) {
  t.test(`the start fails where ${name}`, async t => {
    const error = await guarded(t, fastifyWith(file, pattern, replacement)).catch(error => error)
    t.match(error, { code: 'DISPATCHER_UNSUPPORTED_FASTIFY', message })
    t.match(error.message, /known to work: 5\.8\.0/)
  })
}

const HOLDS = {
  'the lists of hooks have another name': ['symbols.js', /'fastify\.hooks'/g, "'fastify.lifecycle'"],
  "a route's own hooks are not run": ['route.js', /\.concat\(opts\[hook\] \|\| \[\]\)/g, ".concat(hook === 'preValidation' && opts[hook] || [])"]
}

for (const [name, change] of Object.entries(HOLDS)) {
  t.test(`the guards hold where ${name}`, async t => t.same(await guarded(t, fastifyWith(...change)), [200, 401, 401, 401, 401, 401]))
}

t.test('no handler runs where routeOptions is set after the constructor', async t => {
  const late = "Object.defineProperty(request, 'routeOptions', { value: { config: context.config } }); $&"
  t.notOk((await guarded(t, fastifyWith('route.js', /const reply = new context\.Reply\(/g, late))).includes(200))
})

t.test('nor where params are', async t => {
  t.notOk((await guarded(t, fastifyWith('route.js', /const reply = new context\.Reply\(/g, 'request.params = params; $&'))).includes(200))
})
