import { Dependencies, HandlerInterceptor, RequestScope, Service } from 'fastify-dispatcher'
import t from 'tap'
import { delay, injectAll } from 'tsyringe'
import { child, controllerOf, only, parts, warningsOf } from '../support/components.js'
import { get, start } from '../support/index.js'

/** Classes of which each injects the next, and the last the first. */
function ring(make, ...names) {
  const types = names.map(name => make(name))
  types.forEach((type, at) => Dependencies(types[(at + 1) % types.length])(type))
  return types
}

const failureOf = (t, options) => start(t, options).then(t.fail, error => error)

t.test('a circle is a short error that names it', async t => {
  const { plain, service } = parts()
  const circleBehind = async (token, container = child()) => {
    const { message, code, cause } = await failureOf(t, { container, controllers: [controllerOf('/', () => 'ok', plain('Way', token))] })
    t.same([code, cause.code, message.length < 500], ['DISPATCHER_COMPONENT_FAILED', 'DISPATCHER_CIRCULAR_DEPENDENCY', true])
    return /circle: (.*?)\. /.exec(message)[1]
  }
  t.equal(await circleBehind(ring(plain, 'A', 'B', 'C')[0]), 'A -> B -> C -> A')
  t.equal(await circleBehind(ring(plain, 'Self')[0]), 'Self -> Self')
  t.match(await circleBehind(ring(service, 'A', 'B')[0]), /^(A -> B -> A|B -> A -> B)$/)
  t.match(await circleBehind(ring(plain, ...Array.from({ length: 70 }, (_, at) => `N${at}`))[0]), /^N0 -> .*N9 -> … -> N60 .* N69 -> N0$/)

  const [A, B] = ring(plain, 'A', 'B')
  t.equal(await circleBehind(A, child().registerSingleton(A).registerSingleton(B)), 'A -> B -> A', 'in the root')
  const asking = token => ({ useFactory: from => from.resolve(token) })
  t.equal(await circleBehind('a', child().register('a', asking('b')).register('b', plain('B', 'a'))), "'a' -> 'b' -> B -> 'a'")
  const Listed = plain('Listed', injectAll(HandlerInterceptor))
  t.match(await failureOf(t, { container: child().register(HandlerInterceptor, Listed) }), {
    message: /circle: HandlerInterceptor -> Listed -> HandlerInterceptor\./
  })
})

t.test('a factory that comes back to itself a few times is no circle, as in tsyringe', async t => {
  const root = child()
  let depth = 0
  root.register('tree', { useFactory: from => (++depth % 20 === 0 ? 'leaf' : [from.resolve('tree')]) })
  t.same(only(await start(t, { container: root })).container.resolve('tree'), root.resolve('tree'))
})

t.test('a circle is for the log, and never the body of a 500', async t => {
  const [A, B] = ring(parts().plain, 'Accounts', 'Billing')
  RequestScope()(B)
  const Scoped = controllerOf('/', () => 'ok', A)
  RequestScope()(Scoped)
  const [Lasting] = ring(parts().service, 'Accounts', 'Billing')
  const cases = [
    { controllers: [Scoped] },
    { controllers: [Scoped], problemDetails: false },
    { routes: [get('/', ({ dispatch }) => dispatch.container.resolve(Lasting))] },
    { lazy: true, controllers: [controllerOf('/', () => 'ok', Lasting)] }
  ]
  for (const options of cases) {
    const app = await start(t, options)
    if (options.controllers?.[0] === Scoped) t.match(warningsOf(app), [/Controller cannot be built.*Accounts -> Billing -> Accounts/])
    const { statusCode, body } = await app.inject('/')
    t.equal(statusCode, 500)
    t.notMatch(body, /Accounts|circle/)
    t.match(app.logs.at(-1), { level: 50, err: { message: /Accounts -> Billing/ } })
    t.ok(JSON.stringify(app.logs).length < 10_000)
    if (options.lazy) await t.rejects(only(app).refresh(), /Accounts -> Billing/)
  }
})

t.test('what is behind delay() is ready before its dependant, and is disposed after it', async t => {
  for (const kind of ['service', 'living']) {
    const made = parts()
    const Pool = made[kind]('Pool')
    const Users = made.living(
      'Users',
      delay(() => Pool)
    )
    const app = await start(t, { controllers: [controllerOf('/', users => users.given[0].isReady, Users)] })
    t.same(
      made.events.splice(0).filter(each => each.startsWith('init')),
      ['init Pool', 'init Users'],
      kind
    )
    t.equal((await app.inject('/')).body, 'true')
    await app.close()
    t.same([made.events, app.logs], [['dispose Users', 'dispose Pool'], []])
  }
})

t.test('delay() breaks a circle of services, from either side', async t => {
  for (const isMutual of [false, true]) {
    for (const entry of [0, 1]) {
      const { service, events } = parts()
      const A = service(
        'A',
        delay(() => B)
      )
      const B = service('B', isMutual ? delay(() => A) : A)
      const check = ({ given: [other] }) => [other.isReady, other.given[0].isReady]
      const app = await start(t, { controllers: [controllerOf('/', check, [A, B][entry])] })
      t.same(events.toSorted(), ['init A', 'init B', 'new A', 'new B'])
      t.same((await app.inject('/')).json(), [true, true])
      await app.close()
      t.same([events.slice(4).sort(), app.logs], [['dispose A', 'dispose B'], []])
    }
  }
})

t.test('and one of transients, of request-scoped classes, or through a factory', async t => {
  const check = ({ given: [other] }) => other.isReady
  for (const kind of ['transient', 'request', 'factory']) {
    const { living, events } = parts()
    const A = living(
      'A',
      delay(() => B)
    )
    const B = living('B', kind === 'factory' ? 'a' : A)
    const Page = controllerOf('/', check, A)
    if (kind === 'request') for (const type of [A, B, Page]) RequestScope()(type)
    if (kind === 'factory') Service()(A)
    const app = await start(t, { container: child().register('a', { useFactory: from => from.resolve(A) }), controllers: [Page] })
    t.equal((await app.inject('/')).body, 'true', kind)
    t.equal(events.filter(each => each.startsWith('new')).length, kind === 'transient' ? 3 : 2)
  }
})

t.test('circles of transients that only factories close are not followed for ever', async t => {
  const { living, events } = parts()
  const A = living(
    'A',
    delay(() => B)
  )
  const B = living(
    'B',
    delay(() => C),
    'a'
  )
  const C = living('C', 'b')
  const root = child()
  const initializers = [
    ({ container }) =>
      [
        ['a', A],
        ['b', B]
      ].forEach(([token, type]) => container.register(token, { useFactory: from => from.resolve(type) }))
  ]
  const app = await start(t, { container: root, initializers, controllers: [controllerOf('/', a => a.given[0].isReady, A)] })
  t.same([(await app.inject('/')).body, events.length < 50], ['true', true])
})

t.test('what has no callbacks is still built at its first use, as in tsyringe', async t => {
  let built = 0
  class Lazy {
    number = ++built
  }
  class Late {
    afterPropertiesSet = () => void (this.isReady = true)
  }
  const Holder = parts().plain(
    'Holder',
    delay(() => Lazy),
    delay(() => Late)
  )
  for (const from of [child(), only(await start(t)).container]) {
    const before = built
    const [lazy] = from.resolve(Holder).given
    t.same([built, lazy.number, lazy.number], [before, before + 1, before + 1])
  }
  t.equal(only(await start(t)).container.resolve(Holder).given[1].isReady, true, 'a callback that only the instance shows runs then')
})
