import cookie from '@fastify/cookie'
import {
  AcceptHeaderLocaleResolver,
  CookieLocaleResolver,
  CookieThemeResolver,
  FixedLocaleResolver,
  FixedThemeResolver,
  LocaleChangeInterceptor,
  LocaleResolver,
  MessageSource,
  SessionLocaleResolver,
  SessionThemeResolver,
  ThemeChangeInterceptor,
  ThemeResolver
} from 'fastify-dispatcher'
import t from 'tap'
import { get, start, visitor, withSession } from '../support/index.js'

const options = {
  interceptors: [new LocaleChangeInterceptor(), new ThemeChangeInterceptor()],
  routes: [get('/', ({ dispatch }) => `${dispatch.locale} ${dispatch.theme}`)]
}
const resolvers = (locale, theme) => ({
  ...options,
  provide: [
    [LocaleResolver, locale],
    [ThemeResolver, theme]
  ]
})

t.test('from Accept-Language', async t => {
  const answers = async (resolver, headers) => {
    const app = await start(t, resolvers(resolver, new FixedThemeResolver('x')))
    return Promise.all(headers.map(async header => (await app.inject({ url: '/', headers: { 'accept-language': header } })).body.split(' ')[0]))
  }
  t.same(await answers(new AcceptHeaderLocaleResolver(), ['', '*', 'de;q=0.5, FR-ca', 'de;q=0, it;q=x', '!!, pt_br']), [
    'en',
    'en',
    'fr-CA',
    'en',
    'pt-BR'
  ])
  const supporting = new AcceptHeaderLocaleResolver({ supportedLocales: ['fr', 'de', 'de-CH'] })
  t.same(await answers(supporting, ['it', 'de-AT, fr', 'de-AT, de-CH']), ['fr', 'de', 'de-CH'])
  t.same(await answers(new FixedLocaleResolver('zh_cn'), ['de']), ['zh-CN'])
  t.throws(() => new CookieLocaleResolver({ cookiename: 'a' }), /Did you mean 'cookieName'/)
})

const KEEPERS = { cookies: [CookieLocaleResolver, CookieThemeResolver], 'the session': [SessionLocaleResolver, SessionThemeResolver] }

for (const [name, [Locale, Theme]] of Object.entries(KEEPERS)) {
  t.test(`choices kept in ${name}`, async t => {
    const visit = visitor(
      await start(t, {
        ...resolvers(new Locale({ supportedLocales: ['en', 'de'], defaultLocale: 'en' }), new Theme({ defaultTheme: 'light' })),
        before: withSession,
        themes: { light: {}, dark: {} }
      })
    )
    t.match(await visit('/'), { body: 'en light', headers: { 'set-cookie': undefined } })
    const steps = [
      ['/?locale=de_AT&theme=dark', 'de dark'],
      ['/', 'de dark'],
      ['/?locale=%00%0d&theme=../x', 'en light'],
      ['/', 'en light'],
      ['/?locale=fr&theme=constructor', 'en light']
    ]
    for (const [url, expected] of steps) t.equal((await visit(url)).body, expected, url)
  })
}

t.test("the cookies' form, beside the host's", async t => {
  const app = await start(t, {
    ...resolvers(new CookieLocaleResolver({ cookie: { maxAge: 60 } }), new CookieThemeResolver()),
    before: app =>
      app.register(cookie).after(() =>
        app.addHook('preHandler', async (_request, reply) => {
          reply.setCookie('host', '1')
        })
      )
  })
  t.same((await app.inject('/?locale=de&theme=dark')).headers['set-cookie'], [
    'locale=de; Max-Age=60; Path=/; SameSite=Lax',
    'theme=dark; Path=/; SameSite=Lax',
    'host=1; SameSite=Lax'
  ])
  t.equal((await app.inject({ url: '/', headers: { cookie: 'locale=zh-CN; theme=dark' } })).body, 'zh-CN dark')
  t.equal((await app.inject({ url: '/', headers: { cookie: 'locale=%; theme=<b>', 'accept-language': 'fr' } })).body, 'fr default')
})

t.test('a resolver that cannot keep a choice says so', async t => {
  const app = await start(t, options)
  t.match((await app.inject('/?locale=de')).json().message, 'Register a CookieLocaleResolver')
  t.match((await app.inject('/?theme=dark')).json().message, 'Register a CookieThemeResolver')
  t.match(
    (await (await start(t, resolvers(new SessionLocaleResolver(), new FixedThemeResolver()))).inject('/')).json().message,
    'Register @fastify/session'
  )
})

t.test('messages fall back, and take arguments', async t => {
  const routes = [
    get('/', ({ dispatch }) => [
      ...['a', 'b', 'c', 'constructor'].map(code => dispatch.getMessage(code, ['{1}'])),
      dispatch.getMessage('d', { n: 2 }),
      dispatch.themeProperties
    ])
  ]
  const app = await start(t, {
    routes,
    themes: { default: { css: 'plain.css' } },
    messages: {
      de_at: { a: 'Jänner' },
      de: { a: 'Januar', b: 'Februar {0} {1}' },
      default: { a: 'January', b: 'February', c: 'March', d: '{n} days' }
    }
  })
  t.same((await app.inject({ url: '/', headers: { 'accept-language': 'de-AT' } })).json(), [
    'Jänner',
    'Februar {1} {1}',
    'March',
    'constructor',
    '2 days',
    { css: 'plain.css' }
  ])
  const own = await start(t, { routes, provide: [[MessageSource, { getMessage: (code, _args, locale) => `${code}@${locale}` }]] })
  t.equal((await own.inject('/')).json()[0], 'a@en')
})
