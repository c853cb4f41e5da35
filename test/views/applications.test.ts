import { join } from 'node:path'
import view from '@fastify/view'
import { Eta } from 'eta'
import {
  Arg,
  BindingResult,
  Controller,
  GetMapping,
  ModelAndView,
  ModelAttribute,
  PathVariable,
  PostMapping,
  RedirectAttributes,
  RequestHeader,
  RequestParam,
  ResponseStatusError,
  RestController,
  ViewResolver
} from 'fastify-dispatcher'
import { perform } from 'fastify-dispatcher/testing'
import t from 'tap'
import { FORM, get, jsonViews, listen, multipart, MULTIPART, post, posted, send, sleep, start, visitor, withSession } from '../support/index.js'
import { binding } from '../support/probes.js'

const BROWSER = { accept: 'text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8' }
const templates = root => app => app.register(view, { engine: { eta: new Eta() }, root })

t.test('a browser gets the nearest error page', async t => {
  const page = name => `${name} <%= it.status %> <%= it.detail ?? it.title %>`
  const root = t.testdir({ 'error.eta': page('any'), error: { '404.eta': page('404'), '4xx.eta': page('4xx') } })
  const failures = []
  const routes = [
    get('/status/{code}', ({ params }) => Promise.reject(new ResponseStatusError(Number(params.code), 'said'))),
    get('/crash', () => Promise.reject(new Error('secret'))),
    get('/host', () => Promise.reject(Object.assign(new Error('no'), { statusCode: 403 })))
  ]
  const interceptors = [{ afterCompletion: (_request, _reply, _handler, error) => error && failures.push(error.message) }]
  const app = await start(t, { before: templates(root), views: { suffix: '.eta', errorPages: 'error' }, routes, interceptors })
  for (const [url, body] of Object.entries({
    '/status/404': '404 404 said',
    '/status/409': '4xx 409 said',
    '/host': '4xx 403 no',
    '/status/503': 'any 503 Service Unavailable',
    '/crash': 'any 500 Internal Server Error'
  })) {
    t.match(
      await app.inject({ url, headers: BROWSER }),
      { statusCode: Number(body.split(' ')[1]), body, headers: { 'content-type': /html/, vary: 'Accept' } },
      url
    )
  }
  t.same(
    [failures, app.logs.map(({ err }) => err.message)],
    [
      ['no', 'secret'],
      ['said', 'secret']
    ]
  )
  t.match(await app.inject({ method: 'PUT', url: '/crash', headers: BROWSER }), { statusCode: 405, body: /^4xx/, headers: { allow: /GET/ } })
  for (const accept of ['*/*', 'application/json, text/html;q=0.5']) {
    t.match(await app.inject({ url: '/status/404', headers: { accept } }), { headers: { 'content-type': /problem\+json/, vary: 'Accept' } }, accept)
  }
  const without = await start(t, { before: templates(root), views: { suffix: '.eta', errorPages: 'absent' }, routes })
  t.match((await without.inject({ url: '/status/404', headers: BROWSER })).json(), { status: 404 })
})

t.test('templates see the path variables, and messages come from .properties files', async t => {
  const root = t.testdir({
    'page.eta': "<%= it.id %> <%~ it.t('greeting', [it.id]) %>|<%~ it.t('long key') %>",
    'messages.properties': "\ufeff# a comment \\\ngreeting = It''s {0,number}\r\nlong\\ key: one \\\n   two\\u00e9",
    'messages_de.properties': Buffer.from('greeting=Grüße {0}', 'latin1'),
    'messages_zh_CN.properties': 'greeting 你好 {0}',
    'choice.properties': 'a={0,choice,0#none}'
  })
  const app = await start(t, {
    before: templates(root),
    messages: join(root, 'messages'),
    routes: [get('/{id}', () => new ModelAndView('page.eta'))]
  })
  for (const [language, greeting] of Object.entries({ en: "It's 7", 'de-AT': 'Grüße 7', 'zh-CN': '你好 7' })) {
    t.equal((await app.inject({ url: '/7', headers: { 'accept-language': language } })).body, `7 ${greeting}|one twoé`)
  }
  await t.rejects(start(t, { messages: join(root, 'absent') }), /no file such as absent\.properties/)
  await t.rejects(start(t, { messages: [join(root, 'choice')] }), /choice format/)
})

t.test('without a name, a decorator gives all values', async t => {
  t.same(await (await binding(t, RequestParam()))(posted('/?a=1&b=2', FORM, 'b=3')), { a: '1', b: ['2', '3'] })
  t.same(await (await binding(t, PathVariable(), { path: '/{a}/{b}' }))('/1/2'), { a: '1', b: '2' })
  t.match(await (await binding(t, RequestHeader()))({ url: '/', headers: { 'X-A': '1' } }), { 'x-a': '1' })
  @RestController()
  class Nameless {
    @GetMapping() find(@RequestParam() _id: number) {}
  }
  await t.rejects(start(t, { controllers: [Nameless] }), /needs a name/)
})

t.test('an interceptor has the raw body', async t => {
  const seen = []
  const app = await start(t, { routes: [post('/')], interceptors: [{ preHandle: ({ dispatch }) => seen.push(dispatch.rawBody?.toString()) > 0 }] })
  for (const request of [posted('/', 'application/json', '{ "a" : 1 }'), posted('/', FORM, 'a=%31'), { method: 'POST', url: '/' }]) {
    await app.inject(request)
  }
  t.same(seen, ['{ "a" : 1 }', 'a=%31', undefined])
})

t.test("a form's _method is the method for every hook and interceptor", async t => {
  const routes = ['/books', '/guarded'].map(path => ({ method: ['POST', 'DELETE', 'GET'], path, handler: ({ method, body }) => [method, body?.a] }))
  const before = app => {
    app.addHook('onRequest', async ({ method, url }, reply) => (method === 'DELETE' && url === '/guarded' ? reply.code(403).send() : undefined))
    app.put('/books', () => 'native')
  }
  const port = await listen(await start(t, { hiddenMethod: true, routes, before }))
  const submit = (url, body, headers) =>
    send(port, { method: 'POST', url, body, headers: { 'content-type': FORM, ...headers } }).then(({ status, text }) =>
      status === 200 ? text : status
    )
  t.equal(await submit('/books', 'a=1&_method=delete'), '["DELETE","1"]')
  t.equal(await submit('/books?_method=DELETE', multipart(['a', '1']), { 'content-type': MULTIPART }), '["DELETE",null]')
  t.equal(await submit('/guarded', '_method=DELETE'), 403)
  for (const body of ['_method=GET', '_method=PUT']) t.equal(await submit('/books', body), '["POST",null]', body)
  t.equal(await submit('/books', '_method=DELETE', { 'sec-fetch-site': 'cross-site' }), '["POST",null]')
  t.equal((await (await start(t, { routes })).inject(posted('/books', FORM, '_method=DELETE'))).body, '["POST",null]', 'it is opt-in')
})

t.test("a trusted proxy's prefix goes before redirects", async t => {
  const routes = [
    get('/old', ({ dispatch }) => ((dispatch.flash.output.notice = 'moved'), new ModelAndView('redirect:/new'))),
    get('/new', ({ dispatch }) => dispatch.flash.input.notice)
  ]
  const visit = visitor(await start(t, { server: { trustProxy: '127.0.0.1' }, before: withSession, prefix: '/app', forwardedPrefix: true, routes }))
  const locationFor = async (prefix, remoteAddress) =>
    (await visit('/app/old', { remoteAddress, headers: { 'x-forwarded-prefix': prefix } })).headers.location
  t.same([await locationFor('/shop/'), (await visit('/app/new')).body], ['/shop/app/new', 'moved'])
  t.equal(await locationFor('/shop', '10.0.0.1'), '/app/new')
  for (const prefix of ['//example.org', 'https://example.org', '/..', '/\\example.org']) t.equal(await locationFor(prefix), '/app/new', prefix)
  await t.rejects(start(t, { forwardedPrefix: true }), /trustProxy/)
})

t.test('perform tells what the dispatcher did', async t => {
  @Controller()
  class Books {
    @PostMapping('/books') add(
      @ModelAttribute('book', { type: { pages: 'integer' } }) book,
      @Arg(BindingResult) result,
      @Arg(RedirectAttributes) to
    ) {
      if (book.pages === 0) throw new ResponseStatusError(409)
      return result.hasErrors() ? 'books/form' : to.addFlashAttribute('notice', 'Saved') && 'redirect:/books'
    }
  }
  let completed = 0
  const interceptors = [{ afterCompletion: () => sleep(5).then(() => completed++) }]
  const app = await start(t, { before: withSession, controllers: [Books], interceptors, provide: [[ViewResolver, jsonViews]] })
  const [bad, good, thrown, missing] = await Promise.all([
    ...['x', '1', '0'].map(pages => perform(app, posted('/books', FORM, `pages=${pages}`))),
    perform(app, '/none')
  ])
  t.same(
    [bad.handler.name, bad.viewName, bad.model, bad.flash, bad.bindingResults.book.hasFieldErrors('pages'), bad.json().view],
    ['Books.add', 'books/form', { book: {} }, {}, true, 'books/form']
  )
  t.match(good, { statusCode: 302, viewName: 'redirect:/books', flash: { notice: 'Saved' } })
  t.same([thrown.error.status, thrown.viewName, missing.statusCode, missing.handler, completed], [409, undefined, 404, undefined, 3])
  t.equal((await import('fastify-dispatcher/testing')).perform, perform)
})
