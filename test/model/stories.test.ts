import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { overHttp1, overHttp2 } from './clients.js'
import { openStage, plays } from './stage.js'
import { drawConnections } from './story.js'

const STORIES = Number(process.env.STORIES ?? 2000)
const SEED = Number(process.env.SEED ?? 1)
const AT_ONCE = 25
const PATIENCE = 5000

async function eventually(condition) {
  const deadline = Date.now() + PATIENCE
  while (!condition() && Date.now() < deadline) await sleep(10)
  return condition()
}

/** Such a body may fail after its head has been written. All that a server can do then is to end the connection. */
const mayBreak = ({ story }) => [story.outer.result, story.inner.result].includes('breaking stream')

/** What is written by hand is past holding back. A stream is read after the commit, and a hook of the host may refuse late. */
function faultsOfTransactions({ story, responses, outcomes, isByHand, refused }) {
  if (responses.length === 0 || isByHand) return []
  const status = parseInt(responses[0])
  const failsLate = [story.outer, story.inner].some(({ result }) => /missing file|breaking stream|object stream/.test(result))
  const isMissing = ({ isOfTheResponse, how, hasCommitted }) => isOfTheResponse && how !== 'not awaited' && !hasCommitted
  if (status < 400) return outcomes.some(isMissing) ? [`${status} without a commit`] : []
  const hasCommitted = outcomes.some(each => each.isOutermost && each.hasCommitted)
  const isOwnAnswer = status === 429 || (refused && status === 401)
  return hasCommitted && !failsLate && !isOwnAnswer ? [`${status} after a commit`] : []
}

async function faultsOf(play, neighbours) {
  const { id, responses, passed, completed, producers, faults } = play
  const isBalanced = () => String(passed.toSorted()) === String(completed.toSorted())
  await eventually(() => play.waits === 0 && isBalanced() && producers.every(isClosed => isClosed()))
  if (responses.length > 1) faults.push('more than one response')
  if (responses.length === 0 && !play.left && !neighbours.some(mayBreak)) faults.push('no response')
  if (responses.some(text => text.match(/story-\d+(?=\D)/g)?.some(each => each !== id))) faults.push("another request's data")
  if (!isBalanced()) faults.push(`preHandle passed for [${passed}], and afterCompletion ran for [${completed}]`)
  if (!producers.every(isClosed => isClosed())) faults.push('a stream is still open')
  if (play.waits > 0) faults.push('an aroundHandle is still waiting')
  return [...faults, ...faultsOfTransactions(play)]
}

async function tell({ lean, wire, stories }, ports) {
  const cast = stories.map(story => {
    const play = { id: `story-${told++}`, story, waits: 0, responses: [], passed: [], completed: [], producers: [], outcomes: [], faults: [] }
    plays.set(play.id, play)
    return play
  })
  let isOver = false
  void (wire === 'http2' ? overHttp2(ports[lean * 2 + 1], cast) : overHttp1(ports[lean * 2], cast)).then(() => (isOver = true))
  if (!(await eventually(() => isOver))) {
    cast[0].faults.push('no end in bounded time')
    for (const play of cast) play.leave()
  }
  const faults = (await Promise.all(cast.map(play => faultsOf(play, wire === 'http2' ? [play] : cast)))).flat()
  setTimeout(() => cast.forEach(play => plays.delete(play.id)), PATIENCE).unref()
  return faults.length === 0 ? [] : [{ faults, lean, wire, stories: JSON.stringify(stories) }]
}

let told = 0
const timeout = 60_000 + STORIES * 20
t.setTimeout(timeout)

t.test(`${STORIES} stories from seed ${SEED}`, { timeout }, async t => {
  const stages = await Promise.all([false, true].flatMap(lean => [openStage(false, lean), openStage(true, lean)]))
  t.teardown(() => Promise.all(stages.map(app => app.close())))
  const ports = stages.map(app => app.server.address().port)
  const failures = []
  process.setUncaughtExceptionCaptureCallback(error => failures.push({ faults: ['an uncaught error'], stack: error?.stack }))
  t.teardown(() => process.setUncaughtExceptionCaptureCallback(null))

  for (let batch = 0; told < STORIES && failures.length === 0; batch++) {
    const queue = drawConnections(500, SEED * 100_000 + batch)
    const worker = async () => {
      while (queue.length > 0 && failures.length < 10) failures.push(...(await tell(queue.pop(), ports)))
    }
    await Promise.all(Array.from({ length: AT_ONCE }, worker))
  }
  for (const failure of failures.slice(0, 10)) t.fail(failure.faults.join('; '), failure)
  t.ok(
    told >= STORIES,
    'each had at most one response, in time; no handler ran after a refusal; success and commit went together; all was cleaned up'
  )
})
