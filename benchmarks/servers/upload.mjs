import Fastify from 'fastify'
import { fastifyDispatcher } from 'fastify-dispatcher'

const app = Fastify()
await app.register(fastifyDispatcher, {
  multipart: { maxFileSize: 1e9 },
  routes: [{ method: 'POST', path: '/', handler: async request => (await request.dispatch.multipart()).files.file[0] }]
})
await app.listen({ port: 0, host: '127.0.0.1' })

process.on('message', () =>
  process.send({ rss: process.memoryUsage.rss(), peak: process.resourceUsage().maxRSS * 1024 })
)
process.on('disconnect', () => app.close())
process.send({ port: app.server.address().port })
