import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { promisify } from 'node:util'
import { buildSync } from 'esbuild'
import { Dependencies, GetMapping, PathVariable, RequestMapping, RequestScope, ResponseEntity, RestController, Value } from 'fastify-dispatcher'
import t from 'tap'
import { container, inject, injectable } from 'tsyringe'
import ts from 'typescript'
import { fromRoot, get, start } from '../support/index.js'

t.test('a subclass keeps its hooks, config, scope and dependencies, under each compiler', async t => {
  const file = fromRoot('test/decorators/standard/subclasses.ts')
  const run = async code => (await promisify(execFile)(process.execPath, ['-e', code], { cwd: fromRoot('test'), env: {} })).stdout
  const answer = (visit, path) => `200 [["base","own"],"admin","shelf",${visit},true,"${path}",14,"Dune"]`
  const expected = [
    '401',
    answer(1, '/shelves?key=1'),
    answer(1, '/shelves?key=2'),
    '401',
    '200 ["/base?key=3",1]',
    '200 ["/base?key=4",1]',
    ''
  ].join('\n')
  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.CommonJS, esModuleInterop: true }
  for (const flags of [{}, { experimentalDecorators: true }, { experimentalDecorators: true, emitDecoratorMetadata: true }]) {
    t.equal(await run(ts.transpile(readFileSync(file, 'utf8'), { ...compilerOptions, ...flags })), expected, JSON.stringify(flags))
  }
  t.equal(await run(buildSync({ entryPoints: [file], format: 'cjs', target: 'node20', write: false }).outputFiles[0].text), expected, 'esbuild')
})

t.test('a service inherits wherever it is registered, unless its constructor supplies the base', async t => {
  @injectable()
  class Store {
    constructor(@inject('db') readonly db) {}
  }
  class Registered extends Store {}
  class Deep extends Store {}
  class Fixed extends Store {
    constructor() {
      super('fixed')
    }
  }
  @Dependencies(Deep)
  class Shared {
    constructor(readonly store) {}
  }
  const root = container.createChildContainer().register('store', { useClass: Registered }).registerSingleton(Shared)
  const handler = ({ dispatch: { container } }) => [container.resolve('store').db, container.resolve(Shared).store.db, container.resolve(Fixed).db]
  const app = await start(t, { container: root, provide: [['db', 'pool']], routes: [get('/', handler)] })
  t.same((await app.inject('/')).json(), ['pool', 'pool', 'fixed'])
})

t.test("a subclass's needs are known at the start", async t => {
  @RestController()
  class Base {
    constructor(@Value('a') readonly a: string) {}
  }
  class Heir extends Base {}
  await t.rejects(start(t, { controllers: [Heir], requiredProperties: ['b'] }), /'b' \(B\), 'a' \(A\)/)

  @RequestScope()
  class Basket {}
  class GiftBasket extends Basket {}
  @RestController()
  class Shop {
    constructor(readonly basket: GiftBasket) {}
  }
  await t.rejects(start(t, { controllers: [Shop] }), /GiftBasket is request-scoped/)
})

t.test('a method that is mapped anew keeps its guard, which runs once', async t => {
  let calls = 0
  const count = async () => void calls++
  @RestController()
  @RequestMapping({ onRequest: count })
  class Base {
    @GetMapping({ path: '/old', preHandler: async (_request, reply) => reply.code(403).send() }) purge() {}
  }
  @RequestMapping({ onRequest: count })
  class Heir extends Base {
    @GetMapping('/new') override purge() {}
  }
  const app = await start(t, { controllers: [Heir] })
  t.same([(await app.inject('/new')).statusCode, (await app.inject('/old')).statusCode, calls], [403, 404, 1])
})

t.test('response schemas merge by status, and a query schema by either name', async t => {
  const only = name => ({ type: 'object', properties: { [name]: { type: 'integer' } } })
  @RequestMapping({ schema: { response: { 500: only('base') } } })
  class Base {}
  @RestController()
  @RequestMapping({ name: 'shelf', schema: { querystring: only('a'), response: { 200: only('outer'), 404: only('outer') } } })
  class Shelves extends Base {
    @GetMapping({ path: '/{status}', schema: { query: only('b'), response: { '2xx': only('inner') } } })
    find(@PathVariable('status') status: number) {
      return ResponseEntity.status(status).body({ base: 1, outer: 2, inner: 3 })
    }
  }
  const app = await start(t, { controllers: [Shelves] })
  t.same(await Promise.all(['/200', '/404', '/500'].map(async url => (await app.inject(url)).json())), [{ inner: 3 }, { outer: 2 }, { base: 1 }])
  t.equal((await app.inject('/200?b=x')).statusCode, 400)
  t.match(app.dispatchers.get('dispatcher').printMappings(), 'shelf#find')
})
