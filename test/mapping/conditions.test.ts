import t from 'tap'
import { FORM, get, post, posted, start } from '../support/index.js'

const named = (name, more, path = '/') => get(path, () => name, { name, ...more })

t.test('a tie is a 500 that logs both handlers', async t => {
  const app = await start(t, { routes: [named('left', {}, '/{a}/x'), named('right', {}, '/x/{b}'), named('twice', {}, ['/{a}/y', '/y/{b}'])] })
  t.match((await app.inject('/x/x')).json(), { statusCode: 500, code: 'DISPATCHER_AMBIGUOUS_HANDLERS' })
  t.match(app.logs[0].msg, /'left'.*'right'/)
  t.equal((await app.inject('/y/y')).body, 'twice', "one handler's own patterns do not tie")
})

t.test('params also see a form', async t => {
  const app = await start(t, { routes: [post('/', () => 'save', { params: 'save' }), post('/', () => 'cancel', { params: 'action=cancel' })] })
  t.same([(await app.inject(posted('/', FORM, 'save='))).body, (await app.inject(posted('/', FORM, 'action=cancel'))).body], ['save', 'cancel'])
  t.equal((await (await start(t, { routes: [named('own', { params: 'constructor' })] })).inject('/')).statusCode, 400)
})

t.test('Accept and Content-Type among the headers are media types', async t => {
  const app = await start(t, { routes: [named('csv', { headers: 'Accept=text/csv' }), named('json', { produces: 'application/json' })] })
  t.match(await app.inject({ url: '/', headers: { accept: 'text/*' } }), { body: 'csv', headers: { 'content-type': 'text/csv', vary: 'Accept' } })
})

t.test("a media type's parameters", async t => {
  const app = await start(t, { routes: [1, 2].map(v => named(`v${v}`, { produces: `application/x+json; v=${v}` })) })
  t.equal((await app.inject({ url: '/', headers: { accept: 'application/x+json; v="2"' } })).body, 'v2')
})

t.test('OPTIONS tells what PATCH takes', async t => {
  const app = await start(t, { routes: [named('patch', { method: 'patch', consumes: 'application/merge-patch+json' })] })
  t.match((await app.inject({ method: 'OPTIONS', url: '/' })).headers, { allow: 'PATCH, OPTIONS', 'accept-patch': 'application/merge-patch+json' })
})

t.test('API versions', async t => {
  const versioned = path => [named('any', {}, path), ...['1.1', '1.2+', '1.5'].map(version => named(version, { version }, path))]
  const answer = ({ statusCode, body }) => (statusCode === 200 ? body : statusCode)
  const expected = { 1: 'any', 1.1: '1.1', 'v1.1.0': '1.1', 1.2: '1.2+', 1.3: '1.2+', 1.5: '1.5', 1.6: 400, 2: 400, latest: 400 }
  const sources = [
    [{ header: 'API-Version' }, '/books', version => ({ url: '/books', headers: { 'api-version': version } })],
    [{ query: 'v' }, '/books', version => `/books?v=${version}`],
    [{ pathSegment: 0 }, '/{version}/books', version => `/${version}/books`]
  ]
  for (const [source, path, request] of sources) {
    const app = await start(t, {
      apiVersion: { ...source, supported: ['1', '1.3', '1.6'] },
      routes: [...versioned(path), named('health', {}, '/health')]
    })
    for (const [version, handler] of Object.entries(expected)) {
      t.equal(answer(await app.inject(request(version))), handler, `${Object.keys(source)} ${version}`)
    }
    t.equal(answer(await app.inject('/health')), 'health')
  }

  const without = async (apiVersion, routes = versioned('/')) => (await start(t, { apiVersion: { header: 'V', ...apiVersion }, routes })).inject('/')
  t.match((await without({})).json(), { status: 400, detail: /missing from the header V.*1\.1, 1\.2, 1\.5/ })
  t.match(await without({ defaultVersion: '1.2' }), { body: '1.2+', headers: { vary: 'V' } })
  t.equal((await without({ required: false })).body, 'any')
  t.equal((await without({ required: false }, versioned('/').slice(1))).body, '1.5')
  t.equal((await without({ defaultVersion: '1' }, versioned('/').slice(1))).statusCode, 400, 'below every mapping')
})
