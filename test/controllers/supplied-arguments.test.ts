import jwt from '@fastify/jwt'
import {
  Args,
  createArgument,
  createParameterDecorator,
  GetMapping,
  HandlerMethodArgumentResolver,
  Locale,
  Principal,
  ResponseStatusError,
  RestController,
  Session
} from 'fastify-dispatcher'
import t from 'tap'
import { SECRET, start, visitor, withSession } from '../support/index.js'

t.test('an argument from one function', async t => {
  const Header = createArgument((request, _reply, name) => request.headers[name])
  const CurrentUser = createArgument(async request => {
    if (request.headers.user === undefined) throw new ResponseStatusError(403)
    return { name: request.headers.user }
  })
  @RestController()
  class Users {
    @GetMapping('/listed') @Args(CurrentUser(), Header('a'), Header('b')) listed(user, a, b) {
      return { user, a, b }
    }
    @GetMapping('/decorated') decorated(@CurrentUser() user, @Header('a') a: string, @Header('b') b) {
      return { user, a, b }
    }
  }
  const app = await start(t, { controllers: [Users] })
  for (const url of ['/listed', '/decorated']) {
    t.same((await app.inject({ url, headers: { user: 'ada', a: '1' } })).json(), { user: { name: 'ada' }, a: '1' })
    t.equal((await app.inject(url)).statusCode, 403)
  }
  t.throws(() => createArgument('user'), { code: 'DISPATCHER_INVALID_OPTION' })
})

t.test('the session and the locale', async t => {
  @RestController()
  class Visits {
    @GetMapping('/') count(@Session() session, @Locale() locale: string) {
      session.set('count', (session.get('count') ?? 0) + 1)
      return `${session.get('count')} ${locale}`
    }
  }
  const visit = visitor(await start(t, { controllers: [Visits], before: withSession }))
  await visit('/')
  t.equal((await visit('/', { headers: { 'accept-language': 'de-AT' } })).body, '2 de-AT')
  await t.rejects(start(t, { controllers: [Visits] }), { code: 'DISPATCHER_NO_SESSION', message: /Visits.count \(@Session\)/ })
})

t.test('the principal', async t => {
  @RestController()
  class Me {
    @GetMapping('/me') @Args(Principal()) me(user) {
      return { id: user.id }
    }
    @GetMapping('/maybe') maybe(@Principal({ required: false }) user) {
      return user === undefined ? 'stranger' : `user ${user.id}`
    }
  }
  const app = await start(t, {
    controllers: [Me],
    before: app => app.register(jwt, { secret: SECRET }),
    interceptors: [{ preHandle: async request => !request.headers.authorization || Boolean(await request.jwtVerify()) }]
  })
  const headers = { authorization: `Bearer ${app.jwt.sign({ id: 7 })}` }
  t.same((await app.inject({ url: '/me', headers })).json(), { id: 7 })
  t.equal((await app.inject({ url: '/maybe', headers })).body, 'user 7')
  t.match((await app.inject('/me')).json(), { status: 401 })
  t.equal((await app.inject('/maybe')).body, 'stranger')
  t.equal((await (await start(t, { controllers: [Me] })).inject('/me')).statusCode, 401, 'with no plugin at all')
})

t.test("an application's own decorators keep these names", async t => {
  for (const kind of ['Paging', 'Principal', 'Session', 'Locale', 'RequestQuery']) {
    @RestController()
    class Own {
      @GetMapping('/') @Args(createParameterDecorator(kind)) get(value) {
        return value
      }
    }
    const resolver = { supportsParameter: ({ annotation }) => annotation?.kind === kind, createResolver: () => () => 'mine' }
    const app = await start(t, { controllers: [Own], provide: [[HandlerMethodArgumentResolver, resolver]] })
    t.equal((await app.inject('/')).body, 'mine', kind)
  }
})
