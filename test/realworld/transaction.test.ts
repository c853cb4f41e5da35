import t from 'tap'
import { launch } from '../support/processes.js'

t.test('a transaction that PostgreSQL has given up does not pass for committed', { timeout: 120_000 }, async t => {
  const command = [process.execPath, '--import', 'tsx', 'test/realworld/caught-error.mts']
  const { match } = await launch(t, command, /.+\n/, { TSX_TSCONFIG_PATH: 'examples/tsconfig.json' })
  t.equal(match[0], 'failed with 25P02\n')
})
