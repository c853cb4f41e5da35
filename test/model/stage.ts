import { createReadStream } from 'node:fs'
import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import Fastify from 'fastify'
import { fastifyDispatcher, ModelAndView, ResponseEntity } from 'fastify-dispatcher'
import { pathOf } from './story.js'

const TIMEOUT = 40

/** The stories under way, by the id that their requests carry. */
export const plays = new Map()

const playOf = request => plays.get(request.headers['x-story'])

function reach(request, point) {
  const play = playOf(request)
  if (play.story.leaves === point) play.leave()
  return play
}

/** A wait is long enough for the server to notice a client that has just left. */
function wait(play, ms = 3) {
  play.waits++
  return sleep(ms).finally(() => play.waits--)
}

function refuse(play, reply) {
  if (reply.sent || reply.raw.headersSent) return reply
  play.refused = true
  return reply.code(401).send('refused')
}

function act(play, how, then) {
  if (how === 'throw') throw new Error('thrown')
  if (how === 'reject') return wait(play).then(() => Promise.reject(new Error('rejected')))
  return how === 'pass' ? then() : wait(play, how === 'overrun' ? TIMEOUT + 20 : undefined).then(then)
}

const asyncHook = phase => async (request, reply) => {
  const play = reach(request, phase)
  const how = play.story[phase]
  if (how === 'throw') throw new Error('thrown')
  if (how.includes('wait')) await wait(play)
  if (how === 'go on and refuse') wait(play).then(() => void refuse(play, reply))
  else if (how === 'refuse and go on') refuse(play, reply)
  else if (how.startsWith('refuse')) return refuse(play, reply)
}

const callbackHook = phase => (request, reply, done) => {
  const play = reach(request, phase)
  const how = play.story[phase]
  if (how === 'throw') return done(new Error('thrown'))
  if (how === 'wait') return void wait(play).then(() => done())
  if (how === 'refuse after waiting' || how === 'go on and refuse') wait(play).then(() => void refuse(play, reply))
  else if (how !== 'pass') refuse(play, reply)
  if (how === 'pass' || how.includes('go on')) done()
}

const interceptor = index => ({
  preHandle(request, reply, handler) {
    const play = reach(request, 'preHandle')
    const how = play.story.interceptors[index].preHandle
    if (how === 'stop' || how === 'refuse') {
      play.refused = true
      if (how === 'refuse') reply.code(403).send('refused')
      return false
    }
    return act(play, how, () => play.passed.push(`${index} ${handler.name}`) > 0)
  },
  postHandle(request) {
    const play = reach(request, 'postHandle')
    return act(play, play.story.interceptors[index].postHandle, () => {})
  },
  afterCompletion(request, _reply, handler) {
    const play = playOf(request)
    play.completed.push(`${index} ${handler.name}`)
    return act(play, play.story.interceptors[index].afterCompletion, () => {})
  }
})

/** A transaction. Each notes in `outcomes` whether it has committed. */
const transaction = index => ({
  async aroundHandle(request, reply, handler, next) {
    const play = reach(request, 'aroundHandle')
    const how = play.story.interceptors[index].aroundHandle
    const isOfTheResponse = play.story.nesting !== 'include' || handler.name === 'outer'
    const outcome = { isOutermost: index === 0 && handler.name === 'outer', isOfTheResponse, how, hasCommitted: false }
    play.outcomes.push(outcome)
    play.waits++
    try {
      await transact(play, how, reply, next, () => (reach(request, 'commit'), (outcome.hasCommitted = true)))
    } finally {
      play.waits--
      if (isOfTheResponse && reply.raw.headersSent && !play.isByHand) play.faults.push('sent before aroundHandle had returned')
    }
  }
})

async function transact(play, how, reply, next, commit) {
  if (how === 'commit slowly') await wait(play)
  if (how === 'fail to begin') throw new Error('no connection')
  if (how === 'never') return
  if (how === 'answer instead') return reply.code(429).send(play.id)
  if (how === 'not awaited') return void next()
  if (how === 'give up') return Promise.all([next(), wait(play).then(() => Promise.reject(new Error('given up')))])
  try {
    await next()
  } catch (error) {
    if (how === 'answer the failure') return reply.code(409).send(play.id)
    if (how === 'swallow') return
    throw error
  }
  if (how === 'twice') await next()
  if (how !== 'commit') await wait(play)
  if (how === 'fail to commit') throw new Error('no commit')
  commit()
}

function open(play, stream) {
  play.producers.push(() => stream.destroyed)
  return stream
}

async function* produce(play, count, last = () => {}) {
  let isDone = false
  play.producers.push(() => isDone)
  try {
    for (let index = 0; index < count; index++) yield await sleep(2, `${play.id} `)
    last()
  } finally {
    isDone = true
  }
}

const RESULTS = {
  nothing: () => {},
  text: play => play.id,
  object: play => ({ id: play.id }),
  bytes: play => Buffer.from(play.id),
  entity: play => ResponseEntity.created('/made').body({ id: play.id }),
  view: play => new ModelAndView({ render: async () => play.id }),
  'broken view': () => new ModelAndView({ render: () => Promise.reject(new Error('broken')) }),
  redirect: () => new ModelAndView('redirect:/elsewhere'),
  sent: (play, reply) => reply.send(play.id),
  'sent later': (play, reply) => (wait(play).then(() => void (reply.sent || reply.send(play.id))), reply),
  'sent and awaited': async (play, reply) => void (await reply.send({ id: play.id })),
  'sent error': (_, reply) => reply.send(new Error('sent')),
  'by hand': (play, reply) => {
    if (reply.sent || reply.raw.headersSent || play.story.onSend === 'wait') return play.id
    play.isByHand = true
    reply.hijack().raw.end(play.id)
  },
  circular: (_, reply) => ({ raw: reply.raw }),
  response: play => new Response(play.id),
  stream: play => open(play, Readable.from(produce(play, 2), { objectMode: false })),
  'missing file': play => open(play, createReadStream('a file that is missing')),
  'breaking stream': play =>
    open(
      play,
      Readable.from(
        produce(play, 1, () => JSON.parse('')),
        { objectMode: false }
      )
    ),
  'object stream': play => open(play, Readable.from([{ id: play.id }])),
  'endless stream': play => open(play, Readable.from(produce(play, Infinity), { objectMode: false })),
  generator: play => produce(play, 2),
  'endless generator': play => produce(play, Infinity),
  'web stream': play => Readable.toWeb(open(play, Readable.from(produce(play, 2), { objectMode: false }))),
  events: (play, reply) => (reply.type('text/event-stream'), produce(play, 2))
}

function handle(request, reply, part) {
  const play = reach(request, 'handler')
  if (play.refused) play.faults.push(`the ${part} handler ran after a refusal`)
  const {
    nesting,
    [part]: { pace, result }
  } = play.story
  return act(play, pace, () => {
    if (part === 'inner' || nesting === 'none') {
      // Nobody can wait for the end of an endless include.
      return RESULTS[nesting === 'include' ? result.replace('endless ', '') : result](play, reply)
    }
    const inner = pathOf(play.story, 'inner')
    return nesting === 'forward' ? new ModelAndView(`forward:${inner}`) : request.dispatch.include(inner)
  })
}

function addHooks(app, guards) {
  for (const [phase, hook] of Object.entries(guards)) app.addHook(phase, hook)
  app.addHook('preValidation', callbackHook('preValidation'))
  app.addHook('onSend', (request, reply, payload, done) => {
    const play = reach(request, 'onSend')
    reply.header('x-story', play.id)
    if (play.story.onSend === 'pass') done(null, payload)
    else wait(play).then(() => done(null, payload))
  })
}

/** A server that does to each request what its story says. If it is `lean`, the guards are the route's, and the host has none. */
export async function openStage(http2, lean) {
  const app = Fastify({ http2, forceCloseConnections: true })
  const guards = { onRequest: asyncHook('onRequest'), preHandler: asyncHook('preHandler') }
  if (!lean) addHooks(app, guards)
  await app.register(fastifyDispatcher, {
    asyncTimeout: TIMEOUT,
    interceptors: [0, 1].flatMap(index => [interceptor(index), { interceptor: transaction(index), include: '/surrounded/*' }]),
    routes: ['outer', 'inner'].map(name => ({
      name,
      path: [`/${name}`, `/surrounded/${name}`],
      ...(lean && name === 'outer' && guards),
      handler: (request, reply) => handle(request, reply, name)
    }))
  })
  await app.listen({ port: 0, host: '127.0.0.1' })
  return app
}
