export const TOKEN = 'let-me-in'
const BOOK = JSON.stringify({
  title: 'The Left Hand of Darkness',
  author: 'Ursula K. Le Guin',
  pages: 304,
  tags: ['novel']
})

/** Twenty of the routes, spread evenly, so that no contender profits from a single hot one. */
function finds(count) {
  return Array.from({ length: 20 }, (_, index) => {
    const route = (index * count) / 20 + 5
    return { url: `/api/r${route}/${4200 + index}?limit=10`, answer: { route, id: 4200 + index, limit: 10 } }
  })
}

const ALL = ['native', 'routes', 'controllers', 'nest', 'hono', 'http']

/**
 * Each server builds what a workload describes: `routes` GET routes, and with `guarded` three interceptors or hooks
 * (a header check, a response header and a completion count). The first contender is the one that others are held to.
 */
export const WORKLOADS = {
  routes: {
    title: '200 routes, three interceptors',
    routes: 200,
    guarded: true,
    requests: finds(200),
    contenders: ALL
  },
  plain: {
    title: 'Plain JSON GET',
    routes: 0,
    requests: [{ url: '/api/hello', answer: { hello: 'world' } }],
    contenders: ALL
  },
  post: {
    title: 'JSON POST, three interceptors',
    routes: 0,
    guarded: true,
    requests: [{ method: 'POST', url: '/api/books', body: BOOK, answer: { saved: 'The Left Hand of Darkness' } }],
    contenders: ALL
  },
  many: {
    title: '2,000 routes, three interceptors',
    routes: 2000,
    guarded: true,
    requests: finds(2000),
    contenders: ALL
  },
  async: {
    title: '200 routes, all async',
    routes: 200,
    guarded: true,
    async: true,
    requests: finds(200),
    contenders: ALL
  },
  missing: {
    title: '404',
    routes: 200,
    requests: [{ url: '/api/nowhere/1', status: 404 }],
    contenders: ['native', 'routes']
  },
  extras: {
    title: 'What features cost',
    routes: 200,
    guarded: true,
    requests: finds(200),
    contenders: ['routes', 'unused-features', 'listener', 'holders', 'controllers', 'request-scope']
  }
}

/** What the completion counters add to. */
export const counters = { completed: 0 }

export const range = length => Array.from({ length }, (_, index) => index)
