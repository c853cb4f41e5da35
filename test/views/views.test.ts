import view from '@fastify/view'
import { Eta } from 'eta'
import { ModelAndView, RequestToViewNameTranslator, ViewResolver } from 'fastify-dispatcher'
import t from 'tap'
import { get, jsonViews, listen, send, start } from '../support/index.js'

const named = get('/named', ({ query }) => new ModelAndView(query.view, { title: '<b>' }))
const implied = get('/**', () => new ModelAndView())

async function withTemplates(t, options) {
  const root = t.testdir({
    pages: { 'home.eta': '<%= it.title %> <%= it.t("hello", ["you"]) %> <%= it.theme %> <%= it.prefix %>', 'broken.eta': '<%= it.no.such %>' },
    'secret.eta': 'secret'
  })
  const before = app => app.register(view, { engine: { eta: new Eta() }, root })
  return { root, app: await start(t, { before, routes: [named, implied], ...options }) }
}

t.test('templates', async t => {
  const { app, root } = await withTemplates(t, {
    prefix: '/site',
    views: { prefix: 'pages/', suffix: '.eta' },
    messages: { default: { hello: 'Hello {0}' }, de: { hello: 'Hallo {0}' } },
    provide: [
      ['card', { render: () => 'from the container' }],
      ['service', {}],
      [ViewResolver, { resolveViewName: async name => (name === 'own' ? { render: () => 'own' } : null) }]
    ]
  })
  t.match(await app.inject({ url: '/site/named?view=home', headers: { 'accept-language': 'de-AT' } }), {
    body: '&lt;b&gt; Hallo you default /site',
    headers: { 'content-type': 'text/html; charset=utf-8', 'content-language': 'de-AT' }
  })
  t.same(await Promise.all(['card', 'own'].map(async name => (await app.inject(`/site/named?view=${name}`)).body)), ['from the container', 'own'])
  t.equal((await app.inject('/site/home.html')).statusCode, 200)

  const port = await listen(app)
  for (const url of [
    '/named?view=../secret',
    '/named?view=a/../../secret',
    `/named?view=${root}/secret`,
    '/named?view=..%5Csecret',
    '/../secret',
    '/%2e%2e/secret',
    '/..%5Csecret'
  ]) {
    t.equal((await send(port, { url: `/site${url}` })).status, 404, url)
  }
  for (const name of ['broken', 'missing', 'service']) {
    const { statusCode, body } = await app.inject(`/site/named?view=${name}`)
    t.same([statusCode, body.includes(root), body.includes('.eta')], [500, false, false], `${name} shows no file path`)
  }
})

t.test('a page or JSON, by the Accept header', async t => {
  const configurer = { configureViewResolvers: registry => [registry.templates('pages/', '.eta'), registry.enableContentNegotiation()] }
  const { app } = await withTemplates(t, { configurers: [configurer] })
  for (const [accept, body] of [
    ['application/json', /^{"title":"<b>"}$/],
    ['text/html, application/json', /^&lt;b/],
    ['*/*', /^&lt;b/],
    ['text/html;q=0.1, application/*', /^{/]
  ]) {
    t.match(await app.inject({ url: '/named?view=home', headers: { accept } }), { body, headers: { vary: 'Accept' } }, accept)
  }
  const bare = await start(t, { views: { contentNegotiation: true }, routes: [named] })
  t.match((await bare.inject('/named?view=home')).json(), { code: 'DISPATCHER_VIEW_NOT_FOUND' })
})

t.test('a name from the URL is never a redirect or a forward', async t => {
  const app = await start(t, { provide: [[ViewResolver, jsonViews]], routes: [implied] })
  for (const url of ['/redirect:http://evil.example', '/redirect%3A/x', '/forward:/admin']) {
    t.match(await app.inject(url), { statusCode: 404, headers: { location: undefined } })
  }
  const own = await start(t, {
    provide: [
      [ViewResolver, jsonViews],
      [RequestToViewNameTranslator, { getViewName: request => `own${request.dispatch.path}` }]
    ],
    routes: [implied]
  })
  t.equal((await own.inject('/a')).json().view, 'own/a')
})

t.test('redirects', async t => {
  let next
  const app = await start(t, { prefix: '/api', routes: [get('/{id}', () => next)] })
  const location = async (target, model, url = '/api/7') => {
    next = new ModelAndView(`redirect:${target}`, model)
    const { statusCode, headers } = await app.inject(url)
    return statusCode === 302 ? headers.location : statusCode
  }
  const cases = [
    [['/books/{id}', {}, '/api/a%20b%2Fc%25+'], '/api/books/a%20b%2Fc%25+'],
    [
      ['/books/{id}?tab={tab}#{tab}', { id: 1, tab: 'a&b', n: [1, 2], on: true, at: new Date(0), object: {} }],
      '/api/books/1?tab=a%26b&n=1&n=2&on=true&at=1970-01-01T00%3A00%3A00.000Z#a%26b'
    ],
    [['/书 %20 100%', {}], '/api/%E4%B9%A6%20%20%20100%25'],
    [['next', { q: 'a b' }], 'next?q=a+b'],
    [['https://other.example/{id}', {}], 'https://other.example/7'],
    [['/{to}', { to: '/evil.example' }], '/api/%2Fevil.example'],
    [['{to}', { to: 'https://evil.example' }], 'https%3A%2F%2Fevil.example'],
    [['{a}/{b}/{c}', { a: '', b: '', c: 'evil.example' }], '/api/evil.example'],
    [['/{to}', { to: 'a\r\nSet-Cookie: x=1\ud800' }], '/api/a%0D%0ASet-Cookie%3A%20x=1%EF%BF%BD'],
    [['https://app.example{to}', { to: '.evil.example' }], 500],
    [['https:{a}/{b}/{c}', { a: '', b: '', c: 'evil.example' }], 500],
    [['/{missing}', {}], 500]
  ]
  for (const [args, expected] of cases) t.equal(await location(...args), expected, args[0])
})

t.test('view controllers and redirect controllers', async t => {
  const app = await start(t, {
    provide: [[ViewResolver, jsonViews]],
    viewControllers: [{ path: '/about' }],
    configurers: [
      {
        addViewControllers(registry) {
          registry.addViewController('/gone').setViewName('errors/gone').setStatusCode(410)
          registry.addRedirectViewController('/old/{id}', '/new/{id}').setStatusCode(308)
        }
      }
    ]
  })
  t.match(
    await Promise.all(
      ['/about', '/gone', '/old/7', { method: 'POST', url: '/about' }, { method: 'OPTIONS', url: '/about' }].map(request => app.inject(request))
    ),
    [
      { statusCode: 200, body: /"about"/ },
      { statusCode: 410, body: /errors\/gone/ },
      { statusCode: 308, headers: { location: '/new/7' } },
      { statusCode: 405, headers: { allow: 'GET, HEAD' } },
      { statusCode: 200, headers: { allow: 'GET, HEAD, OPTIONS' } }
    ]
  )
})
