import { GetMapping, ProblemDetail, ResponseEntity, ResponseStatusError, RestController, Returns } from 'fastify-dispatcher'
import t from 'tap'
import { get, start } from '../support/index.js'

const USER = { type: 'object', properties: { name: { type: 'string' } } } as const
const user = () => ({ name: 'ada', password: 'secret' })

t.test("an override's @Returns add to those of the method that it overrides", async t => {
  @RestController()
  class Base {
    @GetMapping('/found') @Returns(200, USER) found() {
      return user()
    }
    @GetMapping('/made') @Returns(200, USER) made() {
      return user()
    }
    @GetMapping('/empty') @Returns(200) empty() {
      return ResponseEntity.ok(user()) as never
    }
  }
  class Users extends Base {
    @Returns(404, ProblemDetail) override found() {
      return super.found()
    }
    @Returns(201, USER) override made() {
      return super.made()
    }
  }
  const app = await start(t, { controllers: [Users] })
  t.same((await app.inject('/found')).json(), { name: 'ada' })
  t.equal((await app.inject('/made')).statusCode, 201)
  t.equal((await app.inject('/empty')).body, '')
})

t.test('an answer that is declared without a body has none', async t => {
  const returns = { 200: null, 202: USER, 404: null }
  const routes = [
    get('/value', user, { returns }),
    get('/text', () => 'secret', { returns }),
    get('/sent', (_, reply) => reply.send(user()), { returns }),
    get('/included', ({ dispatch }) => dispatch.include('/value')),
    get('/other', () => ResponseEntity.status(202).body(user()), { returns }),
    get('/error', () => Promise.reject(new ResponseStatusError(404)), { returns })
  ]
  for (const interceptors of [[], [{ aroundHandle: (_request, _reply, _handler, next) => next() }]]) {
    const app = await start(t, { routes, interceptors })
    for (const url of ['/value', '/text', '/sent', '/included']) {
      const { statusCode, body } = await app.inject(url)
      t.same([statusCode, body], [200, ''], url)
    }
    t.same((await app.inject('/other')).json(), { name: 'ada' })
    t.match((await app.inject('/error')).json(), { status: 404 })
  }
})
