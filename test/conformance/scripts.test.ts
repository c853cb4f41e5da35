import t from 'tap'
import { listen } from '../support/index.js'
import { replay, scenarios } from './replay.js'
import { scripted } from './script.js'

for (const file of ['chain.jsonl', 'routing.jsonl', 'conditions.jsonl']) {
  t.test(file, async t => {
    for (const scenario of scenarios(file)) {
      const { app, observe } = await scripted(scenario.app)
      await replay(t, await listen(app), scenario, observe).finally(() => app.close())
    }
  })
}
