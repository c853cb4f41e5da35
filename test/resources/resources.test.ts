import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { listen, send, start } from '../support/index.js'

t.test('static resources', async t => {
  const folder = t.testdir({
    first: {
      'a.txt': 'first',
      '.env': 'secret',
      '.git': { config: 'secret' },
      private: { 'b.txt': 'secret' },
      '100% 书.txt': 'odd',
      'empty.txt': '',
      'out.txt': t.fixture('symlink', '../secret.txt'),
      'hidden.txt': t.fixture('symlink', '.env'),
      'in.txt': t.fixture('symlink', 'a.txt')
    },
    second: { 'a.txt': 'shadowed', 'c.css': '0123456789', 'favicon.ico': 'icon' },
    'first-not': { 'd.txt': 'secret' },
    'secret.txt': 'secret'
  })
  const app = await start(t, {
    resources: [
      { path: '/files/**', locations: [join(folder, 'first'), pathToFileURL(join(folder, 'second'))], cacheControl: 'public, immutable' },
      { path: '/favicon.ico', locations: `file:${folder}/second/`, cachePeriod: 0 }
    ],
    interceptors: [{ include: '/files/private/**', interceptor: { preHandle: (_request, reply) => !reply.code(401) } }]
  })
  const port = await listen(app)
  const fetch = (url, more) => send(port, { url, ...more })

  t.same(await Promise.all(['a.txt', 'in.txt', '100%25%20%E4%B9%A6.txt', 'empty.txt'].map(async name => (await fetch(`/files/${name}`)).text)), [
    'first',
    'first',
    'odd',
    ''
  ])
  t.match(await fetch('/favicon.ico'), { text: 'icon', headers: { 'cache-control': 'no-store' } })
  const { headers } = await fetch('/files/c.css')
  t.match(headers, { 'content-type': 'text/css', 'content-length': '10', 'cache-control': 'public, immutable' })
  t.match(await fetch('/files/c.css', { method: 'HEAD' }), { status: 200, text: /^$/, headers: { 'content-length': '10' } })
  t.match(await fetch('/files/c.css', { headers: { range: 'bytes=-3' } }), { status: 206, text: '789' })
  t.equal((await fetch('/files/c.css', { headers: { 'if-none-match': headers.etag } })).status, 304)
  t.equal((await fetch('/files/c.css', { headers: { 'if-modified-since': headers['last-modified'] } })).status, 304)
  t.equal((await fetch('/files/c.css', { headers: { 'if-match': '"other"' } })).status, 412)

  t.equal((await fetch('/files/private/b.txt')).status, 401)
  const refused = [
    '',
    '/',
    '/.env',
    '/%2eenv',
    '/.git/config',
    '/out.txt',
    '/hidden.txt',
    '/../secret.txt',
    '/%2e%2e/secret.txt',
    '/..%2fsecret.txt',
    '/..%5csecret.txt',
    '/..;/secret.txt',
    '/%252e%252e/secret.txt',
    '/../first-not/d.txt',
    `/${encodeURIComponent(folder)}/secret.txt`,
    `/${folder}/secret.txt`,
    '/a.txt%00',
    '/a.txt/',
    '/a.txt/x',
    `/${'x'.repeat(300)}`,
    '//private/b.txt',
    '/./private/b.txt',
    '/private%2Fb.txt',
    '/x/../private/b.txt'
  ]
  for (const path of refused) t.match(await fetch(`/files${path}`), { status: 404, text: /There is no such file/ }, path.slice(0, 40))
})
