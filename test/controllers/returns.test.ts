import { Controller, GetMapping, PostMapping, RequestMapping, Res, ResponseEntity, ResponseStatus, RestController, Returns } from 'fastify-dispatcher'
import t from 'tap'
import * as v from 'valibot'
import { z } from 'zod'
import { get, start } from '../support/index.js'

const user = { name: 'Ada', password: 'secret' }
const User = z.object({ name: z.string() })
const Fault = z.object({ reason: z.string() })
const fault = { reason: 'taken', query: 'secret' }

const answerOf = async (app, url, method = 'GET') => {
  const { statusCode, body } = await app.inject({ url, method })
  return `${statusCode} ${body}`
}

t.test('@Returns sets the status and filters the body, by each kind of schema', async t => {
  const { default: Type } = await import('typebox')
  const json = { type: 'object', properties: { name: { type: 'string' } } }
  for (const schema of [User, v.object({ name: v.string() }), Type.Object({ name: Type.String() }), json]) {
    @RestController()
    class Users {
      @PostMapping('/a') @Returns(201, schema) async add() {
        return user
      }
    }
    const app = await start(t, { controllers: [Users], routes: [get('/b', () => user, { returns: { 201: schema } })] })
    t.equal(await answerOf(app, '/a', 'POST'), '201 {"name":"Ada"}')
    t.equal(await answerOf(app, '/b'), '201 {"name":"Ada"}')
    t.same(app.logs, [])
  }
})

t.test('several answers, of a method, its class and its base', async t => {
  @Returns(409, Fault)
  class Base {}
  @RestController()
  @Returns('5xx', Fault)
  class Users extends Base {
    @GetMapping('/lowest') @Returns(202, Fault) @Returns(201, User) lowest = () => user
    @GetMapping('/entity') @Returns(200, User) @Returns(404, Fault) entity = () => ResponseEntity.notFound().body(fault)
    @GetMapping('/base') @Returns(200, User) base = () => ResponseEntity.status(409).body(fault)
    @GetMapping('/range') range = () => ResponseEntity.status(503).body(fault)
    @GetMapping('/errors-only') @Returns(404, Fault) errorsOnly = () => 1
    @GetMapping('/empty') @Returns(204) async empty() {}
    @GetMapping('/accepted') @Returns(202) accepted() {}
    @GetMapping('/broken') @Returns(201, User) broken = () => ({ name: 1 })
    @GetMapping('/sent') @Returns(201, User) sent(@Res() reply) {
      return reply.send(user)
    }
    @GetMapping('/changed') @Returns(201, User) @Returns(202, Fault) changed(@Res() reply) {
      reply.code(202)
      return fault
    }
  }
  const app = await start(t, { controllers: [Users] })
  t.same(app.logs, [])
  for (const [url, expected] of Object.entries({
    '/lowest': '201 {"name":"Ada"}',
    '/entity': '404 {"reason":"taken"}',
    '/base': '409 {"reason":"taken"}',
    '/range': '503 {"reason":"taken"}',
    '/errors-only': '200 1',
    '/empty': '204 ',
    '/accepted': '202 ',
    '/sent': '201 {"name":"Ada"}',
    '/changed': '202 {"reason":"taken"}'
  })) {
    t.equal(await answerOf(app, url), expected, url)
  }
  t.match(await answerOf(app, '/broken'), /^500 /)
})

t.test("a method's @Returns outranks its class's status, and makes the result of a @Controller a body", async t => {
  @Controller()
  @ResponseStatus(202)
  class Pages {
    @GetMapping('/a') @Returns(201, User) a = () => user
    @GetMapping('/b') @Returns(204) b() {}
  }
  const app = await start(t, { controllers: [Pages] })
  t.equal(await answerOf(app, '/a'), '201 {"name":"Ada"}')
  t.equal(await answerOf(app, '/b'), '204 ')
})

t.test("a route with returns keeps its this, and the host's plugins see its schemas", async t => {
  const seen = []
  const routes = [
    {
      path: '/a',
      name: 'Ada',
      returns: { 201: User, 204: null },
      handler() {
        return this
      }
    }
  ]
  const app = await start(t, { routes, before: app => app.addHook('onRoute', ({ url, schema }) => url === '/a' && seen.push(schema.response)) })
  t.equal(await answerOf(app, '/a'), '201 {"name":"Ada"}')
  t.same(Object.keys(seen[0]), ['201'])
})

t.test('a success status without a schema, while another has one, gets one warning', async t => {
  @RestController()
  class Users {
    @GetMapping({ path: '/declared', schema: { response: { 200: User } } }) @ResponseStatus(201) declared = () => user
    @GetMapping('/entity') @Returns(200, User) entity = () => ResponseEntity.accepted().body(user)
    @GetMapping('/empty') @Returns(200, User) empty = () => ResponseEntity.accepted()
    @GetMapping('/error') @Returns(200, User) error = () => ResponseEntity.notFound().body(fault)
    @GetMapping({ path: '/range', schema: { response: { '2xx': User } } }) @ResponseStatus(201) range = () => user
    @GetMapping('/none') @Returns(404, Fault) none = () => user
  }
  const app = await start(t, { controllers: [Users] })
  t.match(app.logs, [{ msg: /GET \/declared answers 201, which has no response schema while 200 has one/ }], 'at the start, where it is known')
  for (const url of ['/declared', '/entity', '/entity', '/empty', '/error', '/range', '/none']) await app.inject(url)
  t.equal(app.logs.length, 2)
  t.match(app.logs[1].msg, /GET \/entity answers 202/)
})

t.test('what cannot be meant is refused', async t => {
  t.throws(() => Returns(99), /@Returns must be an HTTP status/)
  t.throws(() => Returns(User), /@Returns must be an HTTP status/)
  t.throws(() => Returns(200, undefined), /must be a schema/)
  t.throws(() => Returns(200, class Book {}), /must be a schema/)
  t.throws(() => Returns(200, [User]), /must be a schema/)
  t.throws(() => {
    @Returns(404)
    @Returns(404, Fault)
    class Twice {}
    return Twice
  }, /Twice has @Returns\(404\) twice/)
  @RestController()
  class Both {
    @RequestMapping({ schema: { response: { 200: User } } }) @Returns(200, User) find() {}
  }
  await t.rejects(start(t, { controllers: [Both] }), /Both.find declares 200 in schema.response as well/)
  await t.rejects(start(t, { routes: [get('/', undefined, { returns: { type: 'object' } })] }), /Nest each schema under its status/)
  @RestController()
  class Idle {
    @Returns(200, User) find() {}
  }
  t.match((await start(t, { controllers: [Idle] })).logs, [{ msg: /@Returns on Idle.find has no effect/ }])
})
