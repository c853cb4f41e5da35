import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { promisify } from 'node:util'
import { buildSync } from 'esbuild'
import { Controller, GetMapping, RequestScope, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { inject } from 'tsyringe'
import ts from 'typescript'
import { fromRoot, start } from '../support/index.js'

const source = name => fromRoot('test/decorators/standard', name)
const node = async (...args) => (await promisify(execFile)(process.execPath, args, { cwd: source(''), env: {} })).stdout
const OPTIONS = { strict: true, skipLibCheck: true, target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.Node16, types: ['node'] }

t.test('standard decorators work under tsc, tsx and esbuild', async t => {
  const expected = ['200 [7,["a","b"],"Dune",14]', '200 1', '202 2', '200 low', '200 ["/page","library"]', '410', ''].join('\n')
  const compiled = ts.transpile(readFileSync(source('service.ts'), 'utf8'), { ...OPTIONS, module: ts.ModuleKind.CommonJS, esModuleInterop: true })
  const built = buildSync({ entryPoints: [source('service.ts')], format: 'cjs', target: 'node20', write: false }).outputFiles[0].text
  t.equal(await node('-e', compiled), expected, 'tsc')
  t.equal(await node('--import', 'tsx', 'service.ts'), expected, 'tsx')
  t.equal(await node('-e', built), expected, 'esbuild')
})

t.test('a constructor parameter that nothing supplies is named at the start', async t => {
  class Clock {}
  class Partly {
    constructor(_clock, _forgotten) {}
  }
  class Scoped {
    constructor(_forgotten) {}
  }
  class Bare extends Scoped {
    constructor(forgotten) {
      super(forgotten)
    }
  }
  inject(Clock)(Partly, undefined, 0)
  for (const type of [Partly, Scoped, Bare]) RestController()(type)
  RequestScope()(Scoped)
  t.match((await start(t, { controllers: [Partly, Scoped] })).logs, [
    { msg: /#1 of the constructor of Partly.*@Dependencies/ },
    { msg: /#0 of the constructor of Scoped/ }
  ])
  await t.rejects(start(t, { controllers: [Bare] }), /needs @Dependencies\(\)/)
})

t.test('what cannot be a mapping is refused', async t => {
  t.throws(() => GetMapping()(() => {}, { kind: 'method', name: 'find', static: true }), /find is static/)
  t.throws(() => GetMapping()(() => {}, { kind: 'method', name: '#find', private: true }), /#find is private/)
  t.doesNotThrow(() => Controller()(class {}, { kind: 'class' }))
})
