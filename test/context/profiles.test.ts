import { GetMapping, HandlerInterceptor, LocaleResolver, Profile, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { get, start } from '../support/index.js'

const guardFor = (...expressions) => {
  @Profile(...expressions)
  class Guard {
    preHandle(_request, reply) {
      return !reply.code(401)
    }
  }
  return Guard
}
const routes = [get('/', ({ dispatch }) => dispatch.locale)]
const statusOf = async (t, options) => (await (await start(t, { routes, ...options })).inject('/')).statusCode

t.test('expressions decide whether a guard is there', async t => {
  const cases = [
    ['prod | staging', 'staging', 401],
    ['prod | staging', 'dev', 200],
    ['(prod & eu)', ['prod', 'eu'], 401],
    ['(prod & eu)', 'prod', 200],
    ['!dev & !test', 'prod', 401],
    ['!dev & !test', 'test', 200],
    ['!(dev|test)&&(eu||us)', 'prod, us', 401],
    [' !! prod ', '${stage:prod}', 401],
    ['default', '', 401]
  ]
  for (const [expression, profiles, status] of cases) {
    t.equal(await statusOf(t, { interceptors: [guardFor(expression)], profiles }), status, `${expression} in ${profiles}`)
  }
  t.equal(await statusOf(t, { interceptors: [guardFor('a', 'prod')], profiles: 'prod' }), 401)
})

t.test('a doubt about a guard stops the start, and any other is a warning', async t => {
  for (const expression of ['a & b | c', 'a &', '(a', 'a)', '', 'a, b', 'a or b', '()', '!']) {
    await t.rejects(start(t, { interceptors: [guardFor(expression)] }), /Guard may leave a guard off.*Write it as/, expression)
  }
  await t.rejects(start(t, { interceptors: [guardFor()] }), /lacks a name/)
  await t.rejects(start(t, { interceptors: [guardFor('prod')], profiles: 'prod eu' }), /'prod eu' is no name/)
  t.throws(() => Profile('dev')({}, 'purge'), /@Profile stands on purge/)

  @RestController()
  @Profile('!a & b | c')
  class Debug {
    @GetMapping() show() {}
  }
  const app = await start(t, { controllers: [Debug] })
  t.match(app.logs, { length: 1, 0: { msg: /Debug.*mixes & and \|/ } })
  t.equal((await app.inject('/')).statusCode, 404)
})

t.test('a subclass inherits the profile, unless it may be a guard', async t => {
  @RestController()
  @Profile('dev')
  class Debug {
    @GetMapping('/debug') show() {}
  }
  class MoreDebug extends Debug {}
  t.equal((await (await start(t, { controllers: [MoreDebug] })).inject('/debug')).statusCode, 404)
  t.equal((await (await start(t, { controllers: [MoreDebug], profiles: 'dev' })).inject('/debug')).statusCode, 200)

  class Stricter extends guardFor('prod') {}
  const app = await start(t, { routes, interceptors: [Stricter] })
  t.equal((await app.inject('/')).statusCode, 401)
  t.match(app.logs, { length: 1, 0: { msg: /Stricter may be a guard/ } })
})

t.test('a profile also holds behind a token, and for a strategy', async t => {
  const Guard = guardFor('prod')
  for (const options of [{ interceptors: ['guard'], provide: [['guard', new Guard()]] }, { provide: [[HandlerInterceptor, new Guard()]] }]) {
    t.same([await statusOf(t, options), await statusOf(t, { ...options, profiles: 'prod' })], [200, 401])
  }
  const speaking = locale => {
    @Profile(locale)
    class Resolver {
      resolveLocale = () => locale
    }
    return [LocaleResolver, new Resolver()]
  }
  const localeIn = async profiles => (await (await start(t, { routes, profiles, provide: [speaking('de'), speaking('fr')] })).inject('/')).body
  t.same([await localeIn('de'), await localeIn('fr'), await localeIn('other')], ['de', 'fr', 'en'])
})
