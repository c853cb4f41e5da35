import { join } from 'node:path'
import { brotliCompressSync, gunzipSync, gzipSync } from 'node:zlib'
import compress from '@fastify/compress'
import { ModelAndView } from 'fastify-dispatcher'
import t from 'tap'
import { get, start } from '../support/index.js'

const BROWSER = { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' }
const SITE = { 'index.html': 'home', 'app.js': 'script', docs: { 'index.html': 'docs' }, bare: { 'a.txt': 'a' }, '.git': { 'index.html': 'secret' } }

t.test('an index stands for its folder', async t => {
  const resources = { path: '/site/**', locations: t.testdir(SITE), index: 'index.html' }
  for (const ignoreTrailingSlash of [false, true]) {
    const routes = [get('/go', () => new ModelAndView('forward:/site/docs'))]
    const app = await start(t, { prefix: '/p', resources, routes, server: { routerOptions: { ignoreTrailingSlash } } })
    t.match(await app.inject('/p/site/'), { body: 'home', headers: { 'content-type': /^text\/html/ } })
    t.equal((await app.inject('/p/site/docs/')).body, 'docs')
    t.equal((await app.inject('/p/go')).body, 'docs')
    t.match(await app.inject('/p/site/docs?a=/b'), { statusCode: 301, headers: { location: './docs/?a=/b' } })
    t.equal((await app.inject('/p/site')).headers.location, './site/')
    t.equal((await app.inject({ method: 'POST', url: '/p/site/docs/' })).statusCode, 405)
    for (const url of ['/p/site/bare/', '/p/site/bare', '/p/site/.git/', '/p/site/none/']) t.equal((await app.inject(url)).statusCode, 404, url)
  }
})

t.test('the fallback answers for a page, and never for a script', async t => {
  const locations = t.testdir(SITE)
  const app = await start(t, {
    routes: [get('/api/books')],
    configurers: [
      {
        addResourceHandlers: registry =>
          registry.addResourceHandler('/**').addResourceLocations(locations).setCachePeriod(60).setFallback('index.html')
      }
    ]
  })
  for (const url of ['/', '/books/7', '/books/7/', '/users/ada.lovelace', '/users/ada@example.com', '/js', '/old.html', '/tag/a%2Fb']) {
    t.match(
      await app.inject({ url, headers: BROWSER }),
      { statusCode: 200, body: 'home', headers: { vary: 'Accept', 'cache-control': 'no-cache' } },
      url
    )
  }
  for (const [url, accept] of [
    ['/missing.js', '*/*'],
    ['/missing.js', BROWSER.accept],
    ['/missing.js.map', BROWSER.accept],
    ['/missing.js', undefined],
    ['/chunk', '*/*'],
    ['/api/none', 'application/json'],
    ['/books/7', 'text/html;q=0, */*'],
    ['/books/7', 'nonsense'],
    ['/.git/index.html', BROWSER.accept]
  ]) {
    t.equal((await app.inject({ url, headers: accept && { accept } })).statusCode, 404, `${url} as ${accept}`)
  }
  t.equal((await app.inject('/books/7')).body, 'home')
  t.equal((await app.inject({ url: '/chunk', headers: { accept: '*/*' } })).headers.vary, 'Accept')
  t.equal((await app.inject({ method: 'POST', url: '/books/7', headers: BROWSER })).statusCode, 404)
  t.equal((await app.inject({ url: '/api/books', headers: BROWSER })).body, 'ok')
  t.match(await app.inject({ url: '/app.js', headers: BROWSER }), { body: 'script', headers: { 'cache-control': 'max-age=60' } })
})

t.test('precompressed files', async t => {
  const [br, gzip] = [brotliCompressSync('script'), gzipSync('script')]
  const folder = t.testdir({
    first: {
      'a.js': 'script',
      'a.js.br': br,
      'a.js.gz': gzip,
      'b.js': 'plain',
      'c.js': 'plain',
      'c.js.gz': t.fixture('symlink', '../out'),
      'd.js.gz': gzip
    },
    second: { 'b.js.gz': gzip },
    out: 'secret'
  })
  const locations = [join(folder, 'first'), join(folder, 'second')]
  const resources = [
    { path: '/**', locations, precompressed: true },
    { path: '/off/**', locations }
  ]
  const app = await start(t, { resources })
  const ask = (url, coding, more = {}) => app.inject({ url, headers: { 'accept-encoding': coding, ...more } })
  const plain = await app.inject('/a.js')
  t.match(plain, { body: 'script', headers: { vary: 'Accept-Encoding' } })
  for (const [accepted, coding] of Object.entries({
    'gzip, deflate, br, zstd': 'br',
    GZIP: 'gzip',
    'br;q=0.5, gzip': 'gzip',
    '*, br;q=0': 'gzip',
    'gzip;q=0.5, identity': undefined,
    'gzip;q=x': undefined,
    zstd: undefined
  })) {
    const { headers, rawPayload } = await ask('/a.js', accepted)
    t.same([headers['content-encoding'], headers['content-type']], [coding, plain.headers['content-type']], accepted)
    t.same(rawPayload, { br, gzip }[coding] ?? Buffer.from('script'))
  }
  const statusOf = async url => (await app.inject(url)).statusCode
  t.same([await statusOf('/a.js.gz'), await statusOf('/d.js.gz'), await statusOf('/off/a.js.gz')], [404, 200, 200], "no way round a file's guard")
  const { etag } = (await ask('/a.js', 'gzip')).headers
  t.not(etag, plain.headers.etag)
  t.match(await ask('/a.js', 'gzip', { 'if-none-match': etag }), { statusCode: 304, headers: { vary: 'Accept-Encoding' } })
  t.equal((await ask('/a.js', 'gzip', { range: 'bytes=0-1' })).headers['content-range'], `bytes 0-1/${gzip.length}`)
  t.same([(await ask('/b.js', 'gzip')).body, (await ask('/c.js', 'gzip')).body, (await ask('/off/a.js', 'gzip')).body], ['plain', 'plain', 'script'])
  t.equal((await ask('/d.js', 'gzip')).statusCode, 404)

  const compressing = await start(t, { resources, before: app => app.register(compress, { threshold: 0 }) })
  t.equal(String(gunzipSync((await compressing.inject({ url: '/a.js', headers: { 'accept-encoding': 'gzip' } })).rawPayload)), 'script')
})

t.test('a file option that cannot work stops the start', async t => {
  const locations = t.testdir(SITE)
  const starting = options => start(t, { resources: { path: '/**', locations, ...options } })
  await t.rejects(starting({ index: 'docs/index.html' }), /index must be a file's name/)
  await t.rejects(starting({ fallback: '../index.html' }), /fallback must be a file's path/)
  await t.rejects(starting({ fallback: 'main.html' }), /'main.html' is in none of its locations/)
})

t.test("the dispatcher's bare prefix is a folder too", async t => {
  const resources = { path: '/**', locations: t.testdir(SITE), index: 'index.html' }
  for (const ignoreTrailingSlash of [false, true]) {
    const app = await start(t, { prefix: '/app', resources, server: { routerOptions: { ignoreTrailingSlash } } })
    t.match(await app.inject('/app?a=1'), { statusCode: 301, headers: { location: './app/?a=1' } })
    for (const url of ['/app/', '/app/;a=1']) t.equal((await app.inject(url)).body, 'home', url)
  }
})

t.test("no spelling of a folder leads past its index's interceptors", async t => {
  const resources = { path: '/**', locations: t.testdir(SITE), index: 'index.html' }
  const interceptor = { preHandle: ({ headers }, reply) => 'x-user' in headers || !reply.code(401) }
  for (const ignoreTrailingSlash of [false, true]) {
    const server = { routerOptions: { ignoreTrailingSlash } }
    for (const include of ['/docs/*', '/docs/', '/docs/index.html', 'GET /*/*.html']) {
      const app = await start(t, { resources, server, interceptors: [{ interceptor, include }] })
      for (const url of ['/docs/', '/docs//', '/docs/;x']) t.match(String((await app.inject(url)).statusCode), /^40[14]$/, `${url} under ${include}`)
      t.equal((await app.inject({ url: '/docs/', headers: { 'x-user': 'ada' } })).body, 'docs')
    }
    const open = await start(t, { resources, server, interceptors: [{ interceptor, exclude: '/' }] })
    t.equal((await open.inject('/')).body, 'home')
  }
})
