import { CurrentRequest, GetMapping, RequestScope, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { container, inject, injectable, Lifecycle } from 'tsyringe'
import { get, sleep, start, until } from '../support/index.js'

const disposed = []

@RequestScope('basket')
class Basket {
  constructor(@inject(CurrentRequest) readonly request) {}
  dispose() {
    disposed.push(`basket ${this.request.query.id}`)
  }
}

class Stock {
  dispose() {
    disposed.push('stock')
  }
}

t.test('each request has its own, disposed when it completes', async t => {
  @RestController()
  @RequestScope()
  class Checkout {
    constructor(
      readonly basket: Basket,
      @inject('basket') readonly alias,
      readonly stock: Stock
    ) {}
    async afterPropertiesSet() {
      await sleep(20 - this.basket.request.query.id)
    }
    @GetMapping() show() {
      return [this.basket.request.query.id, this.basket === this.alias, this.basket === this.basket.request.dispatch.container.resolve(Basket)]
    }
    dispose() {
      throw new Error('stuck')
    }
  }
  const root = container.createChildContainer().registerSingleton(Stock)
  const app = await start(t, { container: root, controllers: [Checkout] })
  const ids = Array.from({ length: 20 }, (_, id) => `${id}`)
  t.same(
    await Promise.all(ids.map(async id => (await app.inject(`/?id=${id}`)).json())),
    ids.map(id => [id, true, true])
  )
  await until(() => disposed.length === 20)
  t.same(disposed.splice(0).sort(), ids.map(id => `basket ${id}`).sort(), "the root's singleton, first used in a request, is not")
  t.match(app.logs[0], { msg: 'Disposing of Checkout failed' })
})

t.test('a singleton is made once, at start-up', async t => {
  let made = 0
  @RestController()
  class Counter {
    number = ++made
    @GetMapping() show() {
      return this.number
    }
  }
  const app = await start(t, { controllers: [Counter] })
  t.same([made, (await app.inject('/')).body, (await app.inject('/')).body], [1, '1', '1'])
})

t.test('a singleton that depends on a request-scoped class stops the start', async t => {
  @injectable()
  class Pricing {
    constructor(readonly basket: Basket) {}
  }
  @RestController()
  class Direct {
    constructor(readonly basket: Basket) {}
  }
  @RestController()
  class Indirect {
    constructor(readonly pricing: Pricing) {}
  }
  await t.rejects(start(t, { controllers: [Direct] }), /'Direct'[^]*Basket is request-scoped/)
  await t.rejects(
    start(t, { controllers: [Indirect], container: container.createChildContainer().registerSingleton(Pricing) }),
    /'Indirect'[^]*Basket is request-scoped/
  )
})

t.test("tsyringe's container scope works for a request's container", async t => {
  class Scratch {
    dispose() {
      disposed.push('scratch')
    }
  }
  const seen = new Set()
  const app = await start(t, {
    container: container.createChildContainer().register(Scratch, Scratch, { lifecycle: Lifecycle.ContainerScoped }),
    routes: [get('/', ({ dispatch }) => seen.add(dispatch.container.resolve(Scratch)).add(dispatch.container.resolveAll(Scratch)[0]).size)]
  })
  t.same([(await app.inject('/')).body, (await app.inject('/')).body, disposed.splice(0)], ['1', '2', ['scratch', 'scratch']])
})
