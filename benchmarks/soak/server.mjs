import { readdirSync } from 'node:fs'
import { Readable } from 'node:stream'
import { setImmediate as tick, setTimeout as sleep } from 'node:timers/promises'
import Fastify from 'fastify'
import { fastifyDispatcher, ModelAndView, ResponseEntity, ResponseStatusError } from 'fastify-dispatcher'

const [location] = process.argv.slice(2)
const counts = { passed: 0, completed: 0, opened: 0, released: 0, unhandled: 0 }
process.on('unhandledRejection', error => {
  counts.unhandled++
  console.error(error)
})

class Scratch {
  constructor() {
    counts.opened++
  }
  dispose() {
    counts.released++
  }
}

async function* endless() {
  counts.opened++
  try {
    for (;;) yield sleep(2, 'more')
  } finally {
    counts.released++
  }
}

async function* failing() {
  yield 'first'
  throw await tick(new Error('half way'))
}

const HANDLERS = {
  '/json/{id}': ({ params, dispatch }) => ({ id: params.id, locale: dispatch.locale }),
  '/async': async () => ResponseEntity.ok(await tick('late')).eTag('v1'),
  '/scoped': ({ dispatch }) => void dispatch.container.resolve(Scratch),
  '/echo': ({ body }) => ({ body }),
  '/refused': () => 'never',
  '/throw': () => {
    throw new Error('thrown')
  },
  '/reject': async () => {
    throw new ResponseStatusError(409)
  },
  '/timeout': () => new Promise(() => {}),
  '/slow': ({ dispatch }) => sleep(50, 'slow', { signal: dispatch.signal }),
  '/stream': () => Readable.from(['a', 'b', 'c']),
  '/half': () => Readable.from(failing()),
  '/events': endless,
  '/forward': () => new ModelAndView('forward:/json/1'),
  '/upload': async ({ dispatch }) => (await dispatch.multipart()).files.file[0]
}

const counting = () => ({
  preHandle: () => ++counts.passed > 0,
  afterCompletion: () => {
    counts.completed++
  }
})
const app = Fastify()
await app.register(fastifyDispatcher, {
  routes: Object.entries(HANDLERS).map(([path, handler]) => ({ path, handler, timeout: path === '/timeout' ? 5 : 0 })),
  interceptors: [
    counting(),
    { include: '/refused', interceptor: { preHandle: (_request, reply) => !reply.code(401) } },
    {
      exclude: '/json/1*',
      interceptor: {
        preHandle: async () => ++counts.passed > 0,
        afterCompletion: async () => {
          counts.completed++
        }
      }
    }
  ],
  multipart: { location, fileSizeThreshold: 1024, maxFileSize: 50_000 },
  sseHeartbeat: 5
})
await app.listen({ port: 0, host: '127.0.0.1' })

process.on('message', async question => {
  if (question === 'close') await app.close()
  // Time for what the clients have abandoned to end.
  await sleep(500)
  globalThis.gc()
  const handles = process.getActiveResourcesInfo().filter(name => !/^(PipeWrap|TTYWrap)$/.test(name))
  process.send({ ...counts, heap: process.memoryUsage().heapUsed, files: readdirSync(location).length, handles })
})
process.send({ port: app.server.address().port })
