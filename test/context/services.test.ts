import {
  BeanPostProcessor,
  Dependencies,
  fastifyDispatcher,
  GetMapping,
  HandlerInterceptor,
  Profile,
  RequestScope,
  RestController,
  Service,
  Value
} from 'fastify-dispatcher'
import t from 'tap'
import { container, injectAll, instancePerContainerCachingFactory, Lifecycle } from 'tsyringe'
import { deferred, get, host, sleep, start } from '../support/index.js'
import { child, controllerOf, only, parts, warningsOf } from '../support/components.js'

t.test('a service is one instance for all its dependants, wherever they are built', async t => {
  const { service, plain, events } = parts()
  const Pool = service('Pool')
  const [Plain, InRoot, InDispatcher] = ['Plain', 'InRoot', 'InDispatcher'].map(name => plain(name, Pool))
  const tokens = [Pool, 'class', 'alias', 'own', 'factory']
  const holders = [Plain, InRoot, InDispatcher]
  const seen = new Set()
  const note = (...given) => given.forEach(each => seen.add(each.given?.[0] ?? each))
  const Lasting = controllerOf('/lasting', note, ...tokens, ...holders)
  const Scoped = controllerOf('/scoped', note, ...tokens, ...holders)
  RequestScope()(Scoped)
  const root = child()
    .register(InRoot, InRoot)
    .register('class', Pool)
    .register('alias', { useToken: Pool })
    .register('factory', { useFactory: from => from.resolve(Pool) })
  const app = await start(t, {
    container: root,
    initializers: [({ container }) => container.register(InDispatcher, InDispatcher).registerSingleton('own', Pool)],
    controllers: [Lasting, Scoped],
    routes: [get('/route', ({ dispatch }) => note(dispatch.container.resolve(Pool), ...dispatch.container.resolveAll('class')))]
  })
  for (const url of ['/lasting', '/scoped', '/scoped', '/route']) t.equal((await app.inject(url)).statusCode, 200, url)
  note(only(app).container.resolve(Pool), only(app).container.createChildContainer().resolve(Pool))
  t.equal(seen.size, 1)
  t.same(events, ['new Pool', 'init Pool'])
  await app.close()
  await root.dispose()
  t.same(events, ['new Pool', 'init Pool', 'dispose Pool'])
  t.same(app.logs, [])
})

t.test('a dependency is ready before its dependant is built, and is disposed after it', async t => {
  const { service, events } = parts()
  const Pool = service('Pool')
  const [Users, Books] = [service('Users', Pool), service('Books', Pool)]
  const Scoped = controllerOf('/', () => 'ok', service('Loans', Users, Books))
  RequestScope()(Scoped)
  const app = await start(t, { controllers: [Scoped] })
  const order = ['Pool', 'Users', 'Books', 'Loans']
  t.same(
    events.splice(0),
    order.flatMap(name => [`new ${name}`, `init ${name}`]),
    'at the start, although only a request needs them'
  )
  await app.inject('/')
  await only(app).refresh()
  t.same(events, [])
  await app.close()
  t.same(
    events,
    order.reverse().map(name => `dispose ${name}`)
  )
})

t.test('dependants are given what a post-processor has made of a service', async t => {
  const { service, events } = parts()
  const Pool = service('Pool')
  const names = []
  const postProcessAfterInitialization = (pool, name) => (names.push(name), name === 'Pool' ? { wraps: pool, dispose: t.fail } : undefined)
  const app = await start(t, {
    services: [Pool],
    provide: [[BeanPostProcessor, { postProcessAfterInitialization }]],
    controllers: [controllerOf('/', pool => pool.wraps instanceof Pool, Pool)]
  })
  t.equal((await app.inject('/')).body, 'true')
  await app.close()
  t.same(
    [names, events],
    [
      ['Pool', 'Controller'],
      ['new Pool', 'init Pool', 'dispose Pool']
    ]
  )
})

t.test('each dispatcher of one root has its own, with its own properties', async t => {
  @Service()
  class Greeter {
    constructor(@Value('word') readonly word: string) {}
  }
  const [app, root] = [host(t), child()]
  root.register('shared', { useFactory: instancePerContainerCachingFactory(() => ({})) })
  const Hello = controllerOf('/', greeter => greeter.word, Greeter)
  for (const name of ['a', 'b']) {
    await app.register(fastifyDispatcher, { name, prefix: `/${name}`, container: root, initParameters: { word: name }, controllers: [Hello] })
  }
  t.same([(await app.inject('/a/')).body, (await app.inject('/b/')).body], ['a', 'b'])
  const shared = [root, ...[...app.dispatchers.values()].map(each => each.container)].map(each => each.resolve('shared'))
  t.equal(new Set(shared).size, 1, "a root's factory is given the root itself")
  await t.rejects(start(t, { controllers: [Hello] }), /Required properties are missing: 'word'/)
  await t.resolves(start(t, { controllers: [Hello], provide: [[Greeter, { word: 'x' }]] }), 'a stand-in needs no property')
})

t.test('a stand-in of any kind wins at any depth, and never reaches the next test', async t => {
  const { service, plain, events } = parts()
  const Mailer = service('Mailer')
  const Middle = plain('Middle', service('Inner', Mailer))
  const Outer = service('Outer', Middle, Mailer)
  const Page = controllerOf('/', ({ given: [middle, mailer] }) => [mailer.constructor.name, middle.given[0].given[0] === mailer], Outer)
  class Fake {}
  class Subclass extends Mailer {}
  const standIns = {
    value: root => root.register(Mailer, { useValue: new Fake() }),
    class: root => root.register(Mailer, Fake),
    factory: root => root.register(Mailer, { useFactory: () => new Fake() }),
    token: root => root.register('fake', Fake).register(Mailer, { useToken: 'fake' }),
    singleton: root => root.registerSingleton(Mailer, Fake)
  }
  for (const [kind, register] of Object.entries(standIns)) {
    const places = [
      { container: register(child().register(Middle, Middle)) },
      { contextContainer: register(child()) },
      { container: child().register(Middle, Middle), initializers: [({ container }) => register(container)] }
    ]
    for (const place of places) {
      const app = await start(t, { ...place, controllers: [Page] })
      t.same([(await app.inject('/')).json(), app.logs], [['Fake', true], []], kind)
    }
  }
  t.notOk(events.includes('new Mailer'))
  const answerOf = async root => (await (await start(t, { container: root, controllers: [Page] })).inject('/')).json()
  t.same(await answerOf(child().register(Mailer, Subclass)), ['Subclass', true])
  t.same(await answerOf(child()), ['Mailer', true])
})

t.test("a stand-in that is given gets no callbacks, and a request's own holds for that request", async t => {
  const { service, events } = parts()
  const [Mailer, Given] = [service('Mailer'), service('Given')]
  const Scoped = controllerOf('/', mailer => mailer.constructor.name, Mailer)
  RequestScope()(Scoped)
  const preHandle = ({ query, dispatch }) => !('own' in query) || Boolean(dispatch.container.register(Mailer, { useValue: new Date() }))
  const app = await start(t, { provide: [[Mailer, new Given()]], controllers: [Scoped], interceptors: [{ preHandle }] })
  t.same([(await app.inject('/?own')).body, (await app.inject('/')).body], ['Date', 'Given'])
  await app.close()
  t.same(events, ['new Given'])
})

t.test('a ready-made container gives the same services, until the dispatcher closes', async t => {
  const Pool = parts().service('Pool')
  const given = child()
  const app = await start(t, {
    contextContainer: given,
    routes: [get('/', ({ dispatch }) => dispatch.container.resolve(Pool) === pool)],
    services: [Pool]
  })
  const pool = given.resolve(Pool)
  t.equal((await app.inject('/')).body, 'true')
  await app.close()
  t.not(given.resolve(Pool), pool)
})

t.test('a subclass has the scope of its nearest base that names one', async t => {
  const Pool = parts().service('Pool')
  @Service()
  @Dependencies(Pool)
  class Base {
    constructor(readonly pool) {}
  }
  class Heir extends Base {}
  @RequestScope()
  class Brief extends Base {}
  class BriefHeir extends Brief {}
  @Service()
  class Lasting extends Brief {}
  class LastingHeir extends Lasting {}
  const types = [Base, Heir, Brief, BriefHeir, Lasting, LastingHeir]
  const seen = types.map(() => new Set())
  const app = await start(t, { routes: [get('/', ({ dispatch }) => types.map((type, at) => seen[at].add(dispatch.container.resolve(type)).size))] })
  await app.inject('/')
  t.same((await app.inject('/')).json(), [1, 1, 2, 2, 1, 1])
  const all = seen.flatMap(each => [...each])
  t.same([new Set(all).size, new Set(all.map(each => each.pool)).size, all[0].pool instanceof Pool], [8, 1, true])
  t.throws(() => RequestScope()(Base), /Base has both @Service and @RequestScope/)
})

t.test("a service holds nothing of a request's", async t => {
  const { service, plain } = parts()
  const Basket = plain('Basket')
  RequestScope()(Basket)
  const Scoped = controllerOf('/', () => 'ok', service('Pricing', Basket))
  RequestScope()(Scoped)
  await t.rejects(start(t, { controllers: [Scoped] }), /'Pricing'[^]*Basket is request-scoped/)

  class Unit {
    dispose = () => void (this.isDisposed = true)
  }
  const Late = service('Late', Unit)
  const Asking = plain('Asking', Unit, Late)
  const root = child().register(Unit, Unit, { lifecycle: Lifecycle.ResolutionScoped })
  const app = await start(t, { container: root, routes: [get('/', ({ dispatch }) => void (asking = dispatch.container.resolve(Asking)))] })
  let asking
  await app.inject('/')
  await sleep(5)
  t.same([asking.given[0].isDisposed, asking.given[1].given[0].isDisposed], [true, undefined])
})

t.test('a service whose profile does not hold is never injected', async t => {
  const { service, events } = parts()
  const [Smtp, Log, Audit] = [service('Smtp'), service('Log'), service('Audit')]
  Profile('prod')(Smtp)
  Profile('prod')(Audit)
  const controllers = [controllerOf('/', mailer => mailer.constructor.name, Smtp)]
  const Scoped = controllerOf('/', () => 'ok', Smtp)
  RequestScope()(Scoped)
  for (const each of [controllers, [Scoped]]) await t.rejects(start(t, { controllers: each }), /Smtp is needed, but its @Profile does not hold/)
  t.same(events, [])
  const app = await start(t, { controllers, services: [Audit], container: child().register(Smtp, Log).register(HandlerInterceptor, Audit) })
  t.equal((await app.inject('/')).body, 'Log')
  class Fake extends Smtp {}
  const faked = await start(t, { controllers: [Scoped], container: child().register(Smtp, Fake) })
  t.same([(await faked.inject('/')).body, faked.logs], ['ok', []], 'a subclass may stand in')
  t.notOk(events.includes('init Audit'))
  t.throws(() => only(app).container.resolve(Audit), /Audit is needed/)
  t.equal((await (await start(t, { controllers, profiles: 'prod' })).inject('/')).body, 'Smtp')
})

t.test('a service may be a controller, an interceptor and a member of a list at once', async t => {
  let inits = 0
  @Service()
  @RestController()
  class Counter {
    count = 0
    afterPropertiesSet() {
      inits++
    }
    preHandle() {
      return ++this.count > 0
    }
    @GetMapping('/') show() {
      return this.count
    }
  }
  const app = await start(t, {
    container: child().register(HandlerInterceptor, Counter),
    controllers: [Counter, controllerOf('/all', ([counter]) => counter.count, injectAll(HandlerInterceptor))]
  })
  await only(app).refresh()
  t.same([(await app.inject('/')).body, (await app.inject('/all')).body, inits], ['1', '2', 1])
})

t.test('a failed start disposes of its services, and a lazy one begins afresh', async t => {
  const { service, events } = parts()
  const Pool = service('Pool')
  let tries = 0
  class Users extends service('Users', Pool) {
    afterPropertiesSet() {
      if (++tries === 1) throw new Error('not yet')
    }
  }
  const app = await start(t, { lazy: true, controllers: [controllerOf('/', () => 'ok', Users)] })
  t.same(events, [])
  t.equal((await app.inject('/')).statusCode, 500)
  t.same(events.splice(0), ['new Pool', 'init Pool', 'new Users', 'dispose Users', 'dispose Pool'])
  t.equal((await app.inject('/')).body, 'ok')
  await app.close()
  t.same(events, ['new Pool', 'init Pool', 'new Users', 'dispose Users', 'dispose Pool'])
  t.throws(() => only(app).container.resolve(service('Never')), { code: 'DISPATCHER_CLOSED' })
})

t.test('the start waits for the services that are listed, or that an initializer resolves', async t => {
  const { service, plain, events } = parts()
  const [Early, Listed] = [service('Early'), service('Listed')]
  const app = await start(t, { services: [Listed], initializers: [({ container }) => void container.resolve(Early), () => events.push('next')] })
  t.same([events, app.logs], [['new Early', 'init Early', 'next', 'new Listed', 'init Listed'], []])
  await t.rejects(start(t, { services: [plain('Plain')] }), /Plain, in the option services, needs @Service/)
  class Broken extends Early {
    afterPropertiesSet = () => Promise.reject(new Error('no database'))
  }
  await t.rejects(
    start(t, { initializers: [({ container }) => (container.resolve(Broken), sleep(5))] }),
    /'Broken' failed to initialize: no database/
  )
})

t.test('a service that is first needed after the start is initialized then', async t => {
  const gate = deferred()
  const events = []
  @Service()
  class Quick {
    tries = 0
    afterPropertiesSet() {
      if (++this.tries === 1) throw new Error('not yet')
    }
  }
  @Service()
  class Slow {
    afterPropertiesSet = () => gate.then(() => events.push('init'))
    dispose = () => events.push('dispose')
  }
  const Scoped = controllerOf('/slow', () => events.join(), 'slow')
  RequestScope()(Scoped)
  const app = await start(t, {
    container: container.createChildContainer().register('slow', { useFactory: from => from.resolve(Slow) }),
    controllers: [Scoped],
    routes: [get('/quick', ({ dispatch }) => dispatch.container.resolve(Quick).tries)]
  })
  t.equal((await app.inject('/quick')).statusCode, 500)
  t.same([(await app.inject('/quick')).body, (await app.inject('/quick')).body], ['2', '2'])
  const answers = Promise.all([app.inject('/slow'), app.inject('/slow')])
  await sleep(10).then(gate.resolve)
  t.same(
    (await answers).map(each => each.body),
    ['init', 'init'],
    'a controller waits for it'
  )
  t.match(warningsOf(app).join('\n'), /^Slow was first needed after the start.*option services.$/)
  await app.close()
  t.same(events, ['init', 'dispose'])
})

t.test('a service that is built late is given dependencies that have been through their callbacks', async t => {
  const events = []
  const { plain } = parts()
  const service = (name, ...dependencies) => {
    @Service()
    @Dependencies(...dependencies)
    class Late extends plain(name) {
      constructor(...given) {
        super(...given)
        events.push(`new ${name}`)
      }
      afterPropertiesSet() {
        return name === 'Slow' ? sleep(5).then(() => events.push('init Slow')) : events.push(`init ${name}`)
      }
    }
    return Late
  }
  const [Pool, Hidden] = [service('Pool'), service('Hidden')]
  const app = await start(t, {
    container: child().register('hidden', { useFactory: from => from.resolve(Hidden) }),
    provide: [[BeanPostProcessor, { postProcessAfterInitialization: each => (each instanceof Pool ? { wraps: each } : undefined) }]]
  })
  const users = only(app).container.resolve(service('Users', Pool, 'hidden'))
  t.same(events.splice(0), ['new Pool', 'init Pool', 'new Hidden', 'init Hidden', 'new Users', 'init Users'])
  t.type(users.given[0].wraps, Pool)
  only(app).container.resolve(service('Loans', service('Slow'), service('Quick')))
  await app.close()
  t.same(events, ['new Slow', 'new Quick', 'init Quick', 'new Loans', 'init Slow', 'init Loans'])
})

t.test("a request's stand-in does not reach a service", async t => {
  const { service, plain } = parts()
  const Mailer = service('Mailer')
  const Users = service('Users', Mailer)
  const handler = ({ dispatch }) => {
    const own = dispatch.container.register(Mailer, { useValue: new Date() })
    return [Users, plain('Plain', Mailer)].map(type => own.resolve(type).given[0].constructor.name)
  }
  t.same((await (await start(t, { routes: [get('/', handler)] })).inject('/')).json(), ['Mailer', 'Date'])
})
