import { spawn } from 'node:child_process'
import { once } from 'node:events'
import t from 'tap'
import { fromRoot, listen } from '../support/index.js'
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
  const env = { PATH: process.env.PATH, PORT: '0', TSX_TSCONFIG_PATH: 'test/tsconfig.tsx.json' }
  const server = spawn(process.execPath, ['--import', 'tsx', 'test/conformance/serve.ts'], { cwd: fromRoot(), env, stdio: ['ignore', 'pipe', 'inherit'] })
  t.teardown(() => server.kill())
  const [line] = await once(server.stdout, 'data')
  const port = Number(/:(\d+)/.exec(line)[1])
  for (const scenario of all) await replay(t, port, scenario)
})
