import type { FastifyRequest } from 'fastify'
import type { Dispatcher, Route } from 'fastify-dispatcher'
import { Catalogue } from './catalogue.js'

const library = (request: FastifyRequest): Dispatcher => request.server.dispatchers.get('library')!

/** The second dispatcher's routes, which look into the first. They need no decorators. */
export const adminRoutes: Route[] = [
  {
    method: 'GET',
    path: '/',
    schema: { tags: ['Admin'], summary: 'Count the books and name the dispatchers' },
    handler: request => ({
      books: request.dispatch.container.resolve(Catalogue).list().length,
      dispatchers: [...request.server.dispatchers.keys()]
    })
  },
  {
    method: 'GET',
    path: '/mappings',
    produces: 'text/plain',
    schema: { tags: ['Admin'], summary: "List the library's mappings" },
    handler: request => library(request).printMappings()
  },
  {
    method: 'GET',
    path: '/explain',
    schema: {
      tags: ['Admin'],
      summary: 'Tell which handler a request would reach',
      querystring: {
        type: 'object',
        required: ['url'],
        properties: { url: { type: 'string' }, method: { type: 'string' } }
      }
    },
    handler(request) {
      const { url, method } = request.query as { url: string; method?: string }
      return library(request).explain({ url, method })
    }
  }
]
