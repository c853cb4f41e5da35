import fc from 'fast-check'
import { AcceptHeaderLocaleResolver, DispatcherError } from 'fastify-dispatcher'
import t from 'tap'
import { fromRoot } from '../support/index.js'

// The parsers of settings are called directly: a start for each case would allow only a few.
const load = name => require(fromRoot(`dist/lib/${name}.js`))
const { expandPlaceholders } = load('context/placeholders')
const { matchesProfiles } = load('context/profile-expression')
const { CorsPolicy, problemsOf } = load('cors/cors-policy')
const { fallbacksOf } = load('i18n/locale-matching')
const { javaMessage } = load('i18n/message-format')
const { parseProperties } = load('i18n/properties')

const soup = (...pieces) =>
  fc
    .array(fc.oneof({ weight: 15, arbitrary: fc.constantFrom(...pieces) }, fc.string({ unit: 'binary', maxLength: 1 })), {
      maxLength: 12,
      size: 'max'
    })
    .map(parts => parts.join(''))
const words = fc.string({ unit: 'grapheme', maxLength: 8 })

function check(t, title, ...property) {
  t.doesNotThrow(() => fc.assert(fc.property(...property), { seed: 17, numRuns: 1500 }), title)
}

/** The value, or undefined for an error of the library's own. */
function unlessRefused(parse) {
  try {
    return parse()
  } catch (error) {
    if (!(error instanceof DispatcherError)) throw error
  }
}

t.test('placeholders', async t => {
  const text = soup('${', '${', '}', '}', '{', ':', '\\', '$', 'a', 'b', '${a}', '${c:')
  const expand = (text, values) =>
    expandPlaceholders(text, { find: key => new Map(values).get(key), missing: key => new DispatcherError('MISSING', key) })
  check(t, 'a text or our error', text, text, text, (text, a, b) => {
    return (
      typeof (
        unlessRefused(() =>
          expand(text, [
            ['a', a],
            ['b', b]
          ])
        ) ?? ''
      ) === 'string'
    )
  })
  check(t, 'an escaped text comes back as it was', text, text => expand(text.replace(/(\\*)\$\{/g, '$1$1\\${'), []) === text)
})

t.test('profile expressions', async t => {
  const active = ['a', 'c']
  check(t, 'an answer or our error', soup('a', 'b', '!', '&', '|', '(', ')', ' ', ','), text => {
    return typeof (unlessRefused(() => matchesProfiles(text, active)) ?? false) === 'boolean'
  })
  const { tree } = fc.letrec(tie => ({
    tree: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom('a', 'b', 'c', 'd').map(name => [name, active.includes(name)]),
      tie('tree').map(([text, holds]) => [`!${text}`, !holds]),
      fc.tuple(tie('tree'), tie('tree')).map(([one, two]) => [`(${one[0]} & ${two[0]})`, one[1] && two[1]]),
      fc.tuple(tie('tree'), tie('tree')).map(([one, two]) => [`(${one[0]}|${two[0]})`, one[1] || two[1]])
    )
  }))
  check(t, 'the truth of a drawn expression', tree, ([text, holds]) => matchesProfiles(text, active) === holds)
})

t.test('properties', async t => {
  const bytes = soup('a', '=', ':', ' ', '\\', '\n', '\r', '#', '\\u00e', '9', '\xff\xfe', '\xef\xbb\xbf', '\0', '\x81', '\xc3').map(text =>
    Buffer.from(text, 'latin1')
  )
  check(t, 'entries or our error', bytes, bytes => Array.isArray(unlessRefused(() => parseProperties(bytes, 'it')) ?? []))
  const escape = text => text.replace(/[\s\\=:#!]/g, char => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`)
  check(t, 'what was written is read', words, words, fc.constantFrom('utf8', 'utf16le'), (key, value, encoding) => {
    const [entry] = parseProperties(Buffer.from(`k${escape(key)} = ${escape(value)}\n`, encoding), 'it')
    return entry.key === `k${key}` && entry.value === value
  })
})

t.test('message formats', async t => {
  const text = soup("'", "'", '{', '}', '0', '{0}', '{0,', 'number', 'date', 'choice', ',', '#', '.', 'a', '}')
  const argument = fc.constantFrom(1.5, 2n, NaN, 'x', null, new Date(0), new Date(NaN))
  check(t, 'a text or our error', text, argument, fc.constantFrom('de', 'zh_CN', '', '!'), (text, argument, locale) => {
    return typeof (unlessRefused(() => javaMessage(text, 'it', () => {}))?.([argument], locale) ?? '') === 'string'
  })
  check(
    t,
    'a quoted text comes back as it was',
    text,
    text => javaMessage(`'{${text.replaceAll("'", "''")}' {0}`, 'it', t.fail)([1], 'en') === `{${text} 1`
  )
})

t.test('origins', async t => {
  const text = soup('https://', 'https://', 'a', '.example', '*', ':', '443', '[', ']', ',', '/', '@', 'ü', ' ', ':[*]')
  check(t, 'an answer and warnings', text, text, text, (origins, originPatterns, origin) => {
    const headers = new CorsPolicy({ origins, originPatterns }, 'it').check(origin, 'GET', undefined)
    return Array.isArray(problemsOf({ origins, originPatterns })) && ['*', origin, undefined].includes(headers?.['access-control-allow-origin'])
  })
  const policy = new CorsPolicy({ originPatterns: 'https://*.example:[*]' }, 'it')
  check(t, 'a pattern allows no other site', text, origin => {
    return policy.check(origin, 'GET', undefined) === undefined || /^https:\/\/[\w.-]*\.example(:\d*)?\/?$/i.test(origin)
  })
})

t.test('Accept-Language', async t => {
  const supportedLocales = ['en-US', 'zh-CN', 'zh-Hant', 'no']
  const [choosing, open] = [new AcceptHeaderLocaleResolver({ supportedLocales }), new AcceptHeaderLocaleResolver()]
  const header = soup('en', 'zh', 'nb', 'und', 'sgn', '-', '_', '-Hans', '-TW', '-419', '-u-co-x', '-x-a', '-1996', ',', ',', ';q=', '0.5', '*', ' ')
  check(t, 'a supported locale, and fallbacks for any', header, header => {
    const request = { headers: { 'accept-language': header } }
    const locale = open.resolveLocale(request)
    return supportedLocales.includes(choosing.resolveLocale(request)) && fallbacksOf(locale)[0] === locale
  })
})
