import { HandlerMapping } from 'fastify-dispatcher'
import t from 'tap'
import { get, listen, send, start } from '../support/index.js'

const SPELLINGS = [
  '/api/admin/users',
  '/api/%61dmin/users',
  '/%61pi/admin/users',
  '/api/admin;x=1/users',
  '/api/admin/users;x=1',
  '/api/admin/users/',
  '/api//admin/users',
  '//api/admin/users',
  '/api/admin//users',
  '/api/admin%2Fusers',
  '/api/admin%2fusers',
  '/api/%2561dmin/users',
  '/api/./admin/users',
  '/api/public/../admin/users',
  '/api/public/%2e%2e/admin/users',
  '/api/public/..;/admin/users',
  '/api/ADMIN/users',
  '/API/Admin/Users',
  'http://localhost/api/admin/users',
  'HTTP://localhost:80/api/admin/users?x',
  'http://localhost/x/../api/admin/users',
  '/api/admin/users#/public',
  '/api/admin/users?/public',
  '/api/;/admin/users',
  '/api;x/admin/users',
  '/api/admin/users;/public/a',
  '/api/admin/users%00',
  '/api/admin/%zz',
  '/api/admin/users;%zz'
]
const secret = (_request, reply) => {
  reply.header('x-secret', 'reached')
}
const MAPPINGS = {
  'a route': { routes: [get('/admin/users', secret)] },
  'a route with variables': { routes: [get('/admin/{what}', secret)] },
  'a URL map': { urlMap: { handlers: { '/admin/users': secret } } },
  'a container name': { provide: [['/admin/users', secret]] },
  'a custom mapping': { provide: [[HandlerMapping, { getHandler: request => (request.dispatch.path === '/admin/users' ? secret : undefined) }]] }
}
const ROUTERS = [{}, { caseSensitive: false, ignoreTrailingSlash: true, ignoreDuplicateSlashes: true }, { useSemicolonDelimiter: true }]

for (const routerOptions of ROUTERS) {
  t.test(`no spelling gets past an interceptor, with ${JSON.stringify(routerOptions)}`, async t => {
    for (const [name, mapping] of Object.entries(MAPPINGS)) {
      const interceptor = { preHandle: (request, reply) => request.headers['x-key'] === 'right' || !reply.code(401) }
      const port = await listen(
        await start(t, {
          ...mapping,
          server: { routerOptions },
          prefix: '/api',
          interceptors: [{ interceptor, include: '/admin/*', exclude: '/public/**' }]
        })
      )
      const reached = async (headers, method) => {
        const responses = await Promise.all(SPELLINGS.map(url => send(port, { method, url, headers })))
        t.notOk(responses.some(({ status }) => status >= 500))
        return SPELLINGS.filter((_, index) => responses[index].headers['x-secret'] !== undefined)
      }
      t.same([await reached({}, 'GET'), await reached({}, 'HEAD')], [[], []], name)
      const withKey = await reached({ 'x-key': 'right' }, 'GET')
      const loose = ['/api/admin/users/', '/api//admin/users', '//api/admin/users', '/API/Admin/Users']
      t.ok(
        ['/%61pi/admin/users', '/api/admin/users;x=1', 'http://localhost/api/admin/users'].every(url => withKey.includes(url)),
        'with the key they get there'
      )
      if (name !== 'a custom mapping') {
        t.same(
          loose.filter(url => withKey.includes(url)),
          routerOptions.ignoreTrailingSlash ? loose : []
        )
      }
    }
  })
}

t.test('the bare prefix is the root', async t => {
  for (const prefix of ['/api', '/api/', 'api']) {
    const app = await start(t, { prefix, routes: [get('/')] })
    t.same(await Promise.all(['/api', '/api/', '/api?x', '/apix'].map(async url => (await app.inject(url)).statusCode)), [200, 200, 200, 404], prefix)
  }
})

t.test('variables', async t => {
  const cases = [
    ['/{id}', `/${'x'.repeat(500)}`, { id: 'x'.repeat(500) }],
    ['/{a}_{b}', '/x_y_z', { a: 'x_y', b: 'z' }],
    ['/{year:\\d{4}}-{slug}.{ext:(html|json)}', '/2024-a-b.json', { year: '2024', slug: 'a-b', ext: 'json' }],
    ['/{name:\\p{L}+}', '/%E4%B9%A6', { name: '书' }],
    ['/{code:[a-z]\\-\\d}', '/a-1', { code: 'a-1' }],
    ['/{*dir}/raw/{*file}', '/a/raw/b/raw/c', { dir: '/a/raw/b', file: '/c' }],
    ['/{book-id}/100%', '/7/100%25', { 'book-id': '7' }]
  ]
  for (const [path, url, params] of cases) {
    t.same((await (await start(t, { routes: [get(path, request => request.params)] })).inject(url)).json(), params, path)
  }
})
