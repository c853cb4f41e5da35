import { Dependencies, GetMapping, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { start } from '../support/index.js'

@RestController()
@Dependencies('db')
class Base {
  constructor(readonly db) {}
  @GetMapping({ path: '/', routeOptions: { auth: true } }) show() {
    return String(this.db)
  }
}
const shown = async (t, controller, provide = [['db', 'pool']]) => (await (await start(t, { controllers: [controller], provide })).inject('/')).body

t.test("only a subclass's own constructor decides what it is given", async t => {
  class Mentioning extends Base {
    note = 'constructor() { super(1) }'
  }
  class Nesting extends Base {
    gone() {
      // It has no constructor() and no super() call.
      return class extends Error {
        constructor() {
          super('gone')
        }
      }
    }
  }
  class Defaulting extends Base {
    constructor(db = 'fallback') {
      super(db)
    }
  }
  class Supplying extends Base {
    constructor(options = { name: 'own' }) {
      super(options.name)
    }
  }
  for (const each of [Mentioning, Nesting, Defaulting]) t.equal(await shown(t, each), 'pool', each.name)
  t.equal(await shown(t, Defaulting, []), 'fallback')
  t.equal(await shown(t, Supplying), 'own')
})

t.test('a method that is mapped anew keeps its routeOptions', async t => {
  class Moved extends Base {
    @GetMapping('/moved') show() {
      return 'secret'
    }
  }
  const refuse = async (_request, reply) => reply.code(401).send()
  const before = app => app.addHook('onRoute', route => void (route.auth && (route.onRequest = [refuse])))
  const app = await start(t, { before, controllers: [Moved], provide: [['db', 'pool']] })
  t.equal((await app.inject('/moved')).statusCode, 401)
})
