import t from 'tap'
import { listen } from '../support/index.js'
import { serveWithTsx } from '../support/processes.js'
import { buildFixture } from './fixture.js'
import { replay, scenarios } from './replay.js'

const all = [...scenarios('controllers.jsonl'), ...scenarios('web.jsonl')]

t.test('the fixture, compiled by tsc', async t => {
  const app = await buildFixture()
  t.teardown(() => app.close())
  const port = await listen(app)
  for (const scenario of all) await replay(t, port, scenario)
})

t.test('the fixture, run by tsx, which emits no parameter types', async t => {
  const { port } = await serveWithTsx(t, 'test/conformance/serve.ts', 'test/tsconfig.tsx.json')
  for (const scenario of all) await replay(t, port, scenario)
})
