import { CurrentRequest, GetMapping, HandlerInterceptor, LocaleResolver, RequestBody, RequestScope, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { container, inject, injectable, Lifecycle } from 'tsyringe'
import { get, sleep, start, until } from '../support/index.js'

t.test('ResolutionScoped gives one instance for each resolution, as in tsyringe', async t => {
  class Unit {}
  @injectable()
  class Repository {
    constructor(@inject(Unit) readonly unit) {}
  }
  @RequestScope()
  class Basket {
    constructor(@inject(Unit) readonly unit) {}
  }
  @injectable()
  class Service {
    constructor(
      @inject(Unit) readonly unit,
      @inject(Repository) readonly repository
    ) {}
  }
  @injectable()
  class Checkout {
    constructor(
      @inject(Unit) readonly unit,
      @inject(Basket) readonly basket
    ) {}
  }
  const root = container.createChildContainer().register(Unit, Unit, { lifecycle: Lifecycle.ResolutionScoped }).register(Repository, Repository)
  const judge = from => {
    const [a, b] = [from.resolve(Service), from.resolve(Service)]
    return [a.unit === a.repository.unit, a.unit === b.unit]
  }
  const sharesUnit = ({ unit, basket }) => unit === basket.unit
  const app = await start(t, {
    container: root,
    routes: [get('/', ({ dispatch }) => [...judge(dispatch.container), sharesUnit(dispatch.container.resolve(Checkout))])]
  })
  t.same(judge(app.dispatchers.get('dispatcher').container), judge(root.createChildContainer()))
  t.same((await app.inject('/')).json(), [true, false, true])
})

t.test("a request's components get their callbacks, dependencies first", async t => {
  @RequestScope()
  class Basket {
    starts = 0
    constructor(@inject(CurrentRequest) readonly request) {}
    async afterPropertiesSet() {
      await sleep(1)
      if ('broken' in this.request.query) throw new Error('no')
      this.starts++
    }
  }
  @RequestScope()
  class Stamp {
    afterPropertiesSet() {
      this.isSet = true
    }
  }
  @RestController()
  @RequestScope()
  class Shop {
    constructor(@inject(Basket) readonly basket) {}
    @GetMapping('/') show() {
      return this.basket.starts
    }
  }
  const early = { preHandle: ({ dispatch, query }) => !('early' in query) || dispatch.container.resolve(Basket) !== undefined }
  const app = await start(t, {
    controllers: [Shop],
    interceptors: [early],
    routes: [get('/stamp', ({ dispatch }) => dispatch.container.resolve(Stamp))]
  })
  for (const url of ['/', '/?early']) t.equal((await app.inject(url)).body, '1', url)
  t.same((await app.inject('/stamp')).json(), { isSet: true })
  t.equal((await app.inject('/?broken')).statusCode, 500)
})

t.test('a transient belongs to the request that resolves it, and a singleton to its container', async t => {
  const disposed = []
  const part = name =>
    class {
      dispose = () => void disposed.push(name)
    }
  const [Connection, Pooled, Cursor] = ['connection', 'pooled', 'cursor'].map(part)
  @injectable()
  class Pool extends part('pool') {
    constructor(@inject(Pooled) readonly pooled) {
      super()
    }
  }
  @injectable()
  class Query {
    constructor(
      @inject('db') readonly db,
      @inject(Pool) readonly pool,
      @inject('place') readonly place
    ) {}
  }
  const root = container.createChildContainer().registerSingleton(Pool).register('db', Connection).register(Pooled, Pooled).register(Query, Query)
  const app = await start(t, {
    container: root,
    provide: [['place', 'root']],
    initializers: [({ container }) => void container.register('cursor', Cursor).register('place', { useValue: 'dispatcher' })],
    routes: [get('/', ({ dispatch: { container } }) => (container.resolve('cursor'), container.resolveAll('db'), container.resolve(Query).place))]
  })
  t.equal((await app.inject('/')).body, 'root')
  await until(() => disposed.length === 3)
  t.same(disposed.splice(0), ['connection', 'connection', 'cursor'])
  await app.close()
  t.same(disposed, [])
  await root.dispose()
  t.same(disposed, ['pooled', 'pool'])
})

t.test('detectAll: false finds nothing of the root, container-scoped or not', async t => {
  const marking = name =>
    class {
      preHandle = (_, reply) => Boolean(reply.header(`x-${name}`, 'yes'))
    }
  const scoped = { lifecycle: Lifecycle.ContainerScoped }
  const root = container.createChildContainer().register(HandlerInterceptor, marking('root'), scoped)
  root.register(
    LocaleResolver,
    class {
      resolveLocale = () => 'tlh'
    },
    scoped
  )
  for (const detectAll of [true, false]) {
    for (const initializers of [[], [({ container }) => void container.register(HandlerInterceptor, marking('own'))]]) {
      const app = await start(t, { container: root, detectAll, initializers, routes: [get('/', request => request.dispatch.locale)] })
      const { headers, body } = await app.inject('/')
      t.same(['x-root' in headers, body === 'tlh', 'x-own' in headers], [detectAll, detectAll, initializers.length > 0])
    }
  }
})

t.test("the private members of tsyringe's containers that are relied on", async t => {
  class Part {
    dispose() {}
  }
  const child = container.createChildContainer().register('part', Part)
  const [registration] = child.getAllRegistrations('part')
  t.equal(child.parent, container, 'parent')
  t.same(registration, { provider: { useClass: Part }, options: { lifecycle: Lifecycle.Transient } }, 'getAllRegistrations')
  t.ok(child.disposables.has(child.resolveRegistration(registration, {})), 'resolveRegistration and disposables')
})

t.test('a mapping may stand on a property that holds an arrow function', async t => {
  @RestController()
  class Arrows {
    name = 'arrow'
    @GetMapping('/') find = () => this.name
  }
  @RestController()
  class Valued {
    @GetMapping('/') find = 'text'
  }
  @RestController()
  class Needy {
    @GetMapping('/') find = id => id
  }
  t.equal((await (await start(t, { controllers: [Arrows] })).inject('/')).body, 'arrow')
  await t.rejects(start(t, { controllers: [Valued] }), /Valued\.find is decorated, so it must be a method or hold a function/)
  await t.rejects(start(t, { controllers: [Needy] }), /Nothing supplies the parameter #0 of Needy\.find/)
})

t.test('@RequestBody on a GET gets a warning', async t => {
  @RestController()
  class Search {
    @GetMapping('/') find(@RequestBody() _body) {}
  }
  t.match((await start(t, { controllers: [Search] })).logs, [{ msg: /Search\.find has a @RequestBody, but Fastify reads no body for GET/ }])
})
