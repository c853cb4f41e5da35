import { mkdirSync, writeFileSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import swagger from '@fastify/swagger'
import { openApiTransform } from 'fastify-dispatcher'
import t from 'tap'
import ts from 'typescript'
import { z } from 'zod'
import { writeApiTypes } from '../../examples/recipes/typed-client.js'
import { fromRoot, get, listen, start } from '../support/index.js'
import { read } from '../support/markdown.js'

t.test("the recipe's client is checked against the service, and calls it", async t => {
  const schema = { params: z.object({ id: z.coerce.number() }), response: { 200: z.object({ title: z.string() }) } }
  const app = await start(t, {
    before: app => app.register(swagger, { openapi: {}, transformObject: openApiTransform(app) }),
    routes: [get('/books/{id}', ({ params }) => ({ title: `Book ${params.id}` }), { schema })]
  })
  const folder = fromRoot('.build/client')
  mkdirSync(folder, { recursive: true })
  await writeApiTypes(app, `${folder}/api.d.ts`)
  const [, client] = /^```typescript\n([^]*?)^```/m.exec(read('docs/recipes.md'))
  const misuse =
    "// @ts-expect-error no such path\nexport const wrong = () => client.GET('/none')\nexport const title: string | undefined = data?.title\n"
  writeFileSync(`${folder}/client.mts`, client.replace('3000', await listen(app)) + misuse)
  const program = ts.createProgram([`${folder}/client.mts`], {
    strict: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node16,
    types: []
  })
  t.same(
    ts.getPreEmitDiagnostics(program).map(({ messageText }) => messageText),
    []
  )
  program.emit()
  t.equal((await import(pathToFileURL(`${folder}/client.mjs`).href)).title, 'Book 7')
})
