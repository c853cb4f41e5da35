import { execFileSync } from 'node:child_process'
import t from 'tap'
import { fromRoot } from '../support/index.js'

t.test('services and when work under standard decorators', async t => {
  const options = { cwd: fromRoot('test/decorators/standard'), env: {}, encoding: 'utf8' }
  t.same(execFileSync(process.execPath, ['--import', 'tsx', 'services.ts'], options).trim().split('\n'), [
    '11',
    '12',
    '{"type":"about:blank","title":"Conflict","status":409,"detail":"taken","instance":"/","field":"name"}',
    'disposed 12'
  ])
})
