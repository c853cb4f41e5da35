import { RequestScope } from 'fastify-dispatcher'
import fc from 'fast-check'
import t from 'tap'
import { container, delay, instanceCachingFactory, Lifecycle } from 'tsyringe'
import { child, controllerOf, only, parts, warningsOf } from '../support/components.js'
import { get, start } from '../support/index.js'

t.test('a disposable class that is built more than once is named once', async t => {
  const { living, plain, events } = parts()
  const [Pool, InRoot, Once, Basket, Unit, Twice] = ['Pool', 'InRoot', 'Once', 'Basket', 'Unit', 'Twice'].map(name => living(name))
  RequestScope()(Basket)
  const Scoped = controllerOf('/', () => 'ok', Pool, InRoot, Basket, Unit, plain('Light'))
  RequestScope()(Scoped)
  const root = child().register(InRoot, InRoot).register(Unit, Unit, { lifecycle: Lifecycle.ResolutionScoped })
  const app = await start(t, {
    container: root,
    initializers: [({ container }) => container.registerSingleton('primary', Twice).registerSingleton('replica', Twice)],
    controllers: [Scoped, controllerOf('/once', () => 'ok', Once, 'primary', 'replica')]
  })
  for (let count = 0; count < 4; count++) await app.inject('/')
  t.equal(events.filter(each => each === 'new Pool').length, 4, 'it resolves as before')
  t.same(
    warningsOf(app).map(each => /^(\w+) has a dispose\(\), and is built more than once.*@Service\(\)/.exec(each)?.[1]),
    ['Pool', 'InRoot']
  )
  t.match(warningsOf(await start(t, { controllers: [controllerOf('/', () => 'ok', Pool, plain('Users', Pool))] })), [/^Pool has a dispose/])
})

t.test('a singleton that misses its callbacks is named once', async t => {
  const { living, plain, events } = parts()
  const [Missed, Nested, Listed, Late] = ['Missed', 'Nested', 'Listed', 'Late'].map(name => living(name))
  const Quiet = plain('Quiet', Nested)
  const root = child()
  for (const type of [Missed, Nested, Listed, Late, Quiet]) root.registerSingleton(type)
  const app = await start(t, {
    container: root,
    controllers: [controllerOf('/', () => 'ok', Missed, Missed, Quiet, Listed)],
    interceptors: [Object.assign(Listed.prototype, { preHandle: () => true }).constructor],
    routes: [get('/late', ({ dispatch }) => void dispatch.container.resolve(Late))]
  })
  for (const url of ['/late', '/late']) await app.inject(url)
  await only(app).refresh()
  t.same(
    warningsOf(app).map(each => /^The singleton (\w+) gets no life-cycle callbacks.*@Service\(\)/.exec(each)?.[1]),
    ['Missed', 'Nested', 'Late']
  )
  t.same(
    events.filter(each => each.startsWith('init')),
    ['init Listed']
  )
})

t.test("a singleton that has kept another container's stand-in is named", async t => {
  const { plain } = parts()
  const run = async (root, type) => {
    const app = await start(t, { container: root, controllers: [controllerOf('/', () => 'ok', type)] })
    await app.close()
    return warningsOf(app)
  }
  const Mailer = plain('Mailer')
  const withFake = (fake = {}) => child().register(Mailer, { useValue: fake })
  const singleton = (name, ...dependencies) => {
    const type = plain(name, ...dependencies)
    container.registerSingleton(type)
    return type
  }
  const Users = singleton('Users', plain('Between', Mailer))
  const fake = {}
  t.same([await run(withFake(fake), Users), await run(withFake(fake), Users)], [[], []])
  for (const root of [child(), withFake()]) t.match(await run(root, Users), [/^The singleton Users has kept the stand-in .* for Mailer\./])
  t.equal(container.resolve(Users).given[0].given[0], fake, 'it resolves as before')
  const Outer = singleton('Outer', Users)
  await run(withFake(fake), Outer)
  t.match(await run(child(), Outer), [/^The singleton Outer has kept/], 'through another singleton')

  const Books = singleton('Books', Mailer)
  t.same([await run(child(), Books), await run(child(), Books)], [[], []])
  t.match(await run(withFake(), Books), [/^The singleton Books .* lacks this one's stand-in for Mailer/])
})

t.test('a singleton that injects a service shares it, is named, and does not outlive it', async t => {
  for (const wrap of [type => type, type => delay(() => type)]) {
    const { plain, service } = parts()
    const Pool = service('Pool')
    const Cache = plain('Cache', wrap(Pool))
    const root = child().registerSingleton(Cache)
    for (let round = 0; round < 2; round++) {
      const app = await start(t, { container: root, controllers: [controllerOf('/', (cache, pool) => cache.given[0] === pool, Cache, Pool)] })
      t.equal((await app.inject('/')).body, 'true')
      t.match(warningsOf(app), [/^The singleton Cache serves every dispatcher, but injects the service Pool/])
      await app.close()
    }
  }
})

t.test('without services, any graph resolves as it does in tsyringe', async t => {
  const KINDS = ['none', 'transient', 'singleton', 'resolution', 'value', 'factory', 'cached', 'alias']
  const node = fc.record({ kind: fc.constantFrom(...KINDS), needs: fc.array(fc.tuple(fc.nat(), fc.boolean()), { maxLength: 3 }) })
  /** The shape of two resolutions, in which each instance has the number of its first appearance. */
  const shapeOf = async (nodes, open) => {
    const root = child()
    const types = []
    for (const { kind, needs } of nodes) {
      const earlier = types.length === 0 ? [] : needs.map(([at, isDelayed]) => [types[at % types.length], isDelayed])
      const made = parts().plain(`N${types.length}`, ...earlier.map(([type, isDelayed]) => (isDelayed ? delay(() => type) : type)))
      const token = ['factory', 'cached', 'alias'].includes(kind) ? parts().plain('Token') : made
      const useFactory = from => from.resolve(made)
      const registration = {
        transient: [made],
        singleton: [made, { lifecycle: Lifecycle.Singleton }],
        resolution: [made, { lifecycle: Lifecycle.ResolutionScoped }],
        value: [{ useValue: new made() }],
        factory: [{ useFactory }],
        cached: [{ useFactory: instanceCachingFactory(useFactory) }],
        alias: [{ useToken: made }]
      }[kind]
      if (registration !== undefined) root.register(token, ...registration)
      types.push(token)
    }
    const from = await open(root)
    let count = 0
    const describe = each => (each.number ? each.number : [each.constructor.name, (each.number = ++count), ...(each.given ?? []).map(describe)])
    return [from.resolve(types.at(-1)), from.resolve(types.at(-1))].map(describe)
  }
  const property = fc.asyncProperty(fc.array(node, { minLength: 2, maxLength: 7 }), async nodes => {
    const ours = await shapeOf(nodes, async root => only(await start(t, { container: root })).container)
    return JSON.stringify(ours) === JSON.stringify(await shapeOf(nodes, root => root.createChildContainer()))
  })
  await t.resolves(fc.assert(property, { seed: 18, numRuns: 60 }))
})

t.test('the private members of tsyringe that services and delay() rely on', async t => {
  class Part {}
  const root = child().registerSingleton(Part).register('unit', Part, { lifecycle: Lifecycle.ResolutionScoped })
  t.type(root.construct(Part, {}), Part, 'construct')
  t.equal(root.resolve(Part), root.getAllRegistrations(Part)[0].instance, "a registration's instance")
  const resolution = { scopedResolutions: new Map() }
  t.equal(root.resolve('unit', resolution), root.resolve('unit', resolution), 'a resolution')
  t.equal(delay(() => Part).wrap(), Part, 'wrap')
  t.type(
    delay(() => Part).createProxy(type => new type()),
    Part,
    'createProxy'
  )
})
