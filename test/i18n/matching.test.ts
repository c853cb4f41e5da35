import { join } from 'node:path'
import { AcceptHeaderLocaleResolver, CookieLocaleResolver } from 'fastify-dispatcher'
import t from 'tap'
import { get, start } from '../support/index.js'

const routes = [get('/{code}', ({ dispatch, params }) => dispatch.getMessage(params.code))]
const textOf = async (app, language, code = 'a') => (await app.inject({ url: `/${code}`, headers: { 'accept-language': language } })).body

t.test('the supported locale that is nearest to what is wanted', async t => {
  for (const [header, supported, expected] of [
    ['en-GB,en', 'de en-US', 'en-US'],
    ['en-GB,de;q=0.5', 'de en-AU en-US', 'en-US'],
    ['en-GB,en-AU', 'de en-US en-AU', 'en-AU'],
    ['zh-Hans-CN,zh', 'en zh zh-TW zh-CN', 'zh-CN'],
    ['zh-Hant', 'en zh-CN zh-TW', 'zh-TW'],
    ['zh-HK', 'en zh zh-CN zh-TW', 'zh-TW'],
    ['zh-TW', 'en zh-Hans zh-Hant', 'zh-Hant'],
    ['zh-TW,de', 'en zh-CN de', 'de'],
    ['sr-Latn-RS', 'en sr-RS sr-Latn', 'sr-Latn'],
    ['nb-NO', 'en no', 'no'],
    ['no', 'en nn nb-NO', 'nb-NO'],
    ['iw-IL', 'en he', 'he'],
    ['de-CH-1996', 'en de de-CH', 'de-CH'],
    ['es-419, pt ; q = 0.5', 'en pt-PT', 'pt-PT']
  ]) {
    const resolver = new AcceptHeaderLocaleResolver({ supportedLocales: supported.split(' ') })
    t.equal(resolver.resolveLocale({ headers: { 'accept-language': header } }), expected, `${header} among ${supported}`)
  }
  t.equal(new CookieLocaleResolver({ supportedLocales: ['en', 'zh-CN'] }).resolveLocale({ headers: { cookie: 'locale=zh-Hans' } }), 'zh-CN')
})

t.test('the bundle that is nearest to the locale', async t => {
  const names = ['default', 'en_US', 'zh_CN', 'zh_TW', 'no', 'de_DE', 'pt_BR', 'sr', 'sr_Latn', 'iw']
  const app = await start(t, { routes, messages: Object.fromEntries(names.map(name => [name, { a: name }])) })
  const expected = {
    zh_CN: ['zh-Hans-CN', 'zh', 'zh-SG', 'zh-Hans-TW'],
    zh_TW: ['zh-Hant-TW', 'zh-HK', 'zh-Hant-CN'],
    no: ['nb-NO', 'nb', 'nn'],
    de_DE: ['de', 'de-Latn-DE', 'de-DE-1996'],
    sr: ['sr-RS'],
    sr_Latn: ['sr-Latn-RS', 'sr-ME'],
    iw: ['he'],
    default: ['en', 'en-GB', 'pt-PT', 'fr']
  }
  for (const [bundle, locales] of Object.entries(expected)) for (const locale of locales) t.equal(await textOf(app, locale), bundle, locale)
})

t.test('a base name is searched to its end before the next', async t => {
  const root = t.testdir({
    'app.properties': 'a=app',
    'app_de.properties': 'b=app de',
    'app_shared.properties': 'c=shared',
    'app_shared_de_AT.properties': 'a=shared AT\nb=shared AT\nc=shared AT',
    'app-fr.properties': 'a=lost'
  })
  const app = await start(t, { routes, initParameters: { root }, messages: ['${root}/app', join(root, 'app_shared')] })
  t.same(await Promise.all(['a', 'b', 'c'].map(code => textOf(app, 'de-AT', code))), ['app', 'app de', 'shared AT'])
  t.match(app.logs, { length: 1, 0: { msg: /app-fr\.properties are not read/ } })
})
