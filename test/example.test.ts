import t from 'tap'
import { cookieJar, FORM, send } from './support/index.js'
import { serveExample } from './support/processes.js'

t.test("the example's API, documents and second dispatcher", async t => {
  const { port, child, exited } = await serveExample(t)
  const jar = cookieJar()
  const call = async (url, type, body, method = body ? 'POST' : 'GET') => {
    const response = await send(port, { url, method, body, headers: { ...jar.headers(), ...(type && { 'content-type': type }) } })
    jar.keep(response.headers)
    return response
  }
  const statuses = (...urls) => Promise.all(urls.map(async url => (await call(url)).status))

  t.same(await statuses('/health', '/user/login', '/css/site.css', '/js/site.js', '/about.html', '/docs'), Array(6).fill(200))
  t.same(await statuses('/', '/books', '/admin', '/api/books'), [302, 302, 302, 401])
  await call('/user/login', FORM, 'username=reader&password=library')
  t.same(await statuses('/books', '/books/1', '/books/new', '/admin/mappings', '/books/99'), [200, 200, 200, 200, 404])

  t.match(await call('/api/books', 'application/json', '{"title":"Emma","author":"Jane Austen","year":1815}'), {
    status: 201,
    headers: { location: '/api/books/6', 'server-timing': /^handler/ }
  })
  t.equal(JSON.parse((await call('/api/books', 'application/json', '{"title":""}')).text).errors.length, 3)
  t.equal(JSON.parse((await call('/api/books?limit=2')).text).length, 2)
  t.same(JSON.parse((await call('/admin')).text), { books: 6, dispatchers: ['library', 'admin'] })
  const fromElsewhere = { ...jar.headers(), 'sec-fetch-site': 'cross-site' }
  t.equal((await send(port, { method: 'DELETE', url: '/api/books/6', headers: fromElsewhere })).status, 403, 'a route hook guards it')
  t.equal((await call('/api/books/6', undefined, undefined, 'DELETE')).status, 204)
  t.equal(JSON.parse((await call('/admin/explain?url=/books/new')).text).handler, 'BookPages.form')

  const document = JSON.parse((await call('/docs/json')).text)
  const { Validator } = await import('@seriousme/openapi-schema-validator')
  t.same(await new Validator().validate(document), { valid: true })
  t.hasProps(document.paths, ['/health', '/api/books/{id}', '/admin/explain'])

  const logins = []
  while (logins.length < 10) logins.push((await call('/user/login', FORM, 'username=reader&password=wrong')).status)
  t.same(logins, [...Array(9).fill(401), 429], 'logins are limited')

  child.kill('SIGTERM')
  t.same(await exited, [0, null], 'it stops cleanly')
})
