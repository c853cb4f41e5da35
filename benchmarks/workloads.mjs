import { BOOKS, range } from './service.mjs'

/** Twenty of the routes, spread evenly, so that no contender profits from a single hot one. */
function finds(count) {
  return range(20).map(index => {
    const route = (index * count) / 20 + 5
    return { url: `/api/r${route}/${4200 + index}?limit=10`, answer: { route, id: 4200 + index, limit: 10 } }
  })
}

const post = (url, value, expected) => ({ method: 'POST', url, body: JSON.stringify(value), ...expected })

const rows = BOOKS.slice(0, 20).map(({ id, title, author, pages, lent }) => ({
  url: `/api/rows/${id}`,
  answer: { id, title, author, pages, lent }
}))

const LIST = { url: '/api/catalogue?limit=50', answer: BOOKS }
const BULK = post('/api/batches', BOOKS, { answer: { saved: 50 } })
const CREATE = post('/api/shelf', BOOKS[7], { status: 201, location: '/api/shelf/7', answer: BOOKS[7] })

export const OURS = ['native', 'routes', 'controllers']
export const PEERS = ['native', 'hono', 'nest', 'nest-node', 'http']

/**
 * Each server builds what a workload describes: `routes` GET routes, the endpoints with `schemas` of that kind, and with
 * `guarded` three interceptors or hooks (a header check, a response header and a completion count). With `axios`, the
 * client sends that library's headers. With `described`, each of the routes has schemas of its own. The first contender is the one that the others are held to.
 */
const workload = (title, requests, more) => ({
  title,
  requests: [requests].flat(),
  routes: 0,
  guarded: true,
  contenders: OURS,
  peers: true,
  ...more
})

const json = { schemas: 'json', axios: true }
const zod = { schemas: 'zod', axios: true, contenders: [...OURS, 'native-compiled'] }
const fastifyOnly = { routes: 200, peers: false }

export const WORKLOADS = {
  plugins: workload('200 routes from axios, under four plugins', finds(200), {
    ...fastifyOnly,
    axios: true,
    plugins: true
  }),
  'plugins-list': workload('GET of 50 objects, under four plugins', LIST, { ...json, peers: false, plugins: true }),
  database: workload('One row from PostgreSQL', rows, { axios: true, peers: false, database: true }),
  plain: workload('Plain GET, no interceptors', { url: '/api/hello', answer: { hello: 'world' } }, { guarded: false }),
  routes: workload('200 routes, a variable and a query', finds(200), { routes: 200 }),
  many: workload('2,000 routes', finds(2000), { routes: 2000 }),
  axios: workload('200 routes, from axios', finds(200), { routes: 200, axios: true }),
  post: workload('A small JSON POST', post('/api/books', BOOKS[0], { answer: { saved: BOOKS[0].title } })),
  list: workload('GET of 50 objects, JSON Schemas', LIST, { ...json, contenders: [...OURS, 'services'] }),
  bulk: workload('POST of 50 objects, JSON Schema', BULK, json),
  created: workload('POST of one, answered 201', CREATE, json),
  invalid: workload('The same, invalid: 400', post('/api/shelf', { ...BOOKS[7], pages: 0 }, { status: 400 }), json),
  thrown: workload('A handler throws a 404', { url: '/api/shelf/99', status: 404 }, json),
  'zod-list': workload('GET of 50 objects, zod', LIST, zod),
  'zod-bulk': workload('POST of 50 objects, zod', BULK, zod),
  'zod-created': workload('POST of one, zod', CREATE, zod),
  async: workload('200 routes, all async', finds(200), { ...fastifyOnly, async: true }),
  around: workload('200 routes, an aroundHandle or an async hook', finds(200), { ...fastifyOnly, around: true }),
  hooked: workload('200 routes, two route hooks on each', finds(200), { ...fastifyOnly, hooked: 'all' }),
  unhooked: workload('200 routes, route hooks on another', finds(200), { ...fastifyOnly, hooked: 'another' }),
  hosted: workload("200 routes, under the host's preHandler and onSend", finds(200), {
    ...fastifyOnly,
    hooked: 'host'
  }),
  host: workload(
    "The host's own route, beside a dispatcher",
    { url: '/health', answer: { up: true } },
    { ...fastifyOnly, guarded: false }
  ),
  missing: workload('An unmapped path', { url: '/api/nowhere/1', status: 404 }, { ...fastifyOnly, guarded: false }),
  extras: workload('What features cost', finds(200), {
    ...fastifyOnly,
    contenders: ['routes', 'unused-features', 'listener', 'holders']
  }),
  scoped: workload('What a request scope costs', finds(200), {
    ...fastifyOnly,
    contenders: ['controllers', 'request-scope']
  })
}

/** What is timed from the imports until the server listens. */
export const STARTS = {
  routes: WORKLOADS.routes,
  many: WORKLOADS.many,
  described: workload('200 routes with schemas', finds(200), { ...fastifyOnly, described: true })
}

export const workloadOf = name => WORKLOADS[name] ?? STARTS[name]

export function headersOf({ axios }, { body }) {
  return {
    Accept: axios ? 'application/json, text/plain, */*' : '*/*',
    ...(axios && { 'User-Agent': 'axios/1.13.2', 'Accept-Encoding': 'gzip, compress, deflate, br' }),
    ...(body !== undefined && { 'Content-Type': 'application/json' })
  }
}
