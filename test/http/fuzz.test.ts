import fc from 'fast-check'
import { DispatcherError, ResponseEntity } from 'fastify-dispatcher'
import t from 'tap'
import { fromRoot, get, start } from '../support/index.js'

// The parsers are called directly, which buys thousands of cases in the time of a hundred requests.
const load = name => require(fromRoot(`dist/lib/${name}.js`))
const { evaluatePreconditions } = load('http/conditional')
const { parseForm } = load('http/form')
const { DEFAULT_LIMITS } = load('http/limits')
const { parseAccept, parseMediaType } = load('http/media-type')
const { overlapOf, samplesOf } = load('http/overlap')
const { PathPattern } = load('http/path-pattern')
const { parseRange } = load('http/range')
const { PathReader } = load('http/request-path')
const { filenameOf, readHead } = load('multipart/part-head')

const textOf = (...pieces) =>
  fc
    .array(fc.oneof({ weight: 12, arbitrary: fc.constantFrom(...pieces) }, fc.string({ unit: 'binary', maxLength: 1 })), {
      maxLength: 10,
      size: 'max'
    })
    .map(parts => parts.join(''))
const anyText = fc.string({ unit: 'grapheme', maxLength: 6 })
const routerOptions = fc.record({
  caseSensitive: fc.boolean(),
  ignoreTrailingSlash: fc.boolean(),
  ignoreDuplicateSlashes: fc.boolean(),
  useSemicolonDelimiter: fc.boolean()
})
const DEFAULTS = { caseSensitive: true }

/** Holds for every drawn input. With `mayRefuse`, an error of the library's own is as good. */
function holds(t, title, arbitraries, predicate, mayRefuse = false) {
  let answered = 0
  const property = fc.property(...arbitraries, (...input) => {
    try {
      return predicate(...input) !== false && ++answered > 0
    } catch (error) {
      if (mayRefuse && error instanceof DispatcherError && !(error.status >= 500)) return true
      throw error
    }
  })
  t.doesNotThrow(() => fc.assert(property, { seed: 17, numRuns: 3000 }), title)
  t.ok(answered > 200, 'and enough of the inputs gave a value')
}

t.test('paths', async t => {
  const url = textOf('/', '/', '/api', '/%61pi', 'a', '%', '%2F', '%5C', '%ff', '%C3%A9', ';', ';a=', ',', '..', '?', '#', 'http://h')
  holds(
    t,
    'give a path or a 400',
    [url, fc.constantFrom('', '/api'), routerOptions],
    (text, prefix, options) => {
      const path = new PathReader(prefix, options).read(text)
      if (path === undefined) return true
      path.otherReadings(0)
      return path.value.split('/').length === path.segments.length + 1 && path.matrixValues('a').length === path.segments.length
    },
    true
  )
  holds(t, 'give back the segments that were encoded', [fc.array(anyText, { minLength: 1 })], segments => {
    const path = new PathReader('/api', DEFAULTS).read(`/api/${segments.map(encodeURIComponent).join('/')}?a`)
    return JSON.stringify(path.segments) === JSON.stringify(segments)
  })
})

t.test('patterns', async t => {
  const regex = textOf('a', '\\d', '+', '*', '?', '[a-z]', '[', ']', '[^', '\\', '\\]', '\\-', '(', ')', '(?:', '|', '{2}', '{1,', '\\p{L}', '.', '-')
  const wild = textOf('/', '/', '{', '}', '{a}', '{b}', '{*c}', '{d:\\d+}', '*', '/**', '?', ':', '\\', 'a', '.', '-')
  const pattern = fc.oneof(
    wild,
    regex.map(source => `/{x:${source}}`),
    fc.constant('/a-{y}')
  )
  holds(
    t,
    'are compared and matched, or are named in an error',
    [pattern, pattern, routerOptions],
    (one, other, options) => {
      const [a, b] = [new PathPattern(one, options), new PathPattern(other, options)]
      const overlap = overlapOf(a, b)
      const shared = [...samplesOf(a), ...samplesOf(b)].some(segments => a.match(segments) && b.match(segments))
      return Math.sign(a.compareTo(b)) === -Math.sign(b.compareTo(a)) && !(shared && (overlap === undefined || a.isDisjointFrom(b)))
    },
    true
  )
})

t.test('media types', async t => {
  const rest = textOf('text/html', '*/*', 'a/*+b', '/', ';', ';q=', '0', '0.5', ';a=', ';a="', '"', '\\', ',', ',', ' ', '=', 'b')
  const header = fc.tuple(fc.constantFrom('', 'a/b', '*/*'), rest).map(parts => parts.join(''))
  holds(t, 'Accept gives types, the most wanted first', [header], text =>
    parseAccept(text).every(({ quality }, index, all) => quality > 0 && quality <= (all[index - 1]?.quality ?? 1))
  )
  holds(t, 'a type is read as it prints', [header], text => {
    const type = parseMediaType(text)
    return type === null || String(parseMediaType(String(type))) === String(type)
  })
  holds(t, 'a quoted value may hold anything', [fc.string()], value => {
    const types = parseAccept(`a/b;x="${value.replace(/["\\]/g, '\\$&')}", c/d`)
    return types.length === 2 && types[0].parameters.get('x') === value
  })
})

t.test('URL-encoded forms', async t => {
  const body = textOf(
    'a',
    '=',
    '=',
    '&',
    '&',
    '+',
    '%',
    '%4',
    '%41',
    '%ff',
    '%C3%A9',
    '\xff\xfe',
    '\xef\xbb\xbf',
    '__proto__',
    '_charset_=',
    'gbk',
    'utf-16'
  )
  const charset = fc.constantFrom(undefined, undefined, 'utf-8', 'latin1', 'windows-1252', 'shift_jis', 'utf-16', 'ascii', 'replacement', '')
  holds(
    t,
    'give texts, a 400 or a 415',
    [body, charset],
    (text, label) =>
      Object.values(parseForm(Buffer.from(text, 'latin1'), label, DEFAULT_LIMITS))
        .flat()
        .every(value => typeof value === 'string'),
    true
  )
  holds(t, 'give back what a browser encodes', [fc.array(fc.tuple(anyText, anyText))], pairs => {
    const sent = new URLSearchParams(pairs)
    const fields = parseForm(Buffer.from(String(sent)), undefined, DEFAULT_LIMITS)
    return pairs.every(([name]) => JSON.stringify([fields[name]].flat()) === JSON.stringify(sent.getAll(name)))
  })
})

t.test('part headers', async t => {
  const parameters = textOf(
    '; name=',
    '; filename=',
    '; filename*=',
    "utf-8''",
    "x'y'",
    '"',
    '"',
    '\\',
    '\\"',
    '%22',
    '%ff',
    '/',
    '..',
    ';',
    ' ',
    'a',
    '\xe9'
  )
  holds(
    t,
    'give a file name without folders, a 400 or a 415',
    [parameters, textOf('text/plain', ';charset=', 'gbk', '"')],
    (text, type) => {
      const head = readHead({ 'content-disposition': [`form-data${text}`], 'content-type': [type] })
      return head === undefined || !/[/\\\r\n]|^\.\.$/.test(filenameOf(head, undefined))
    },
    true
  )
  const name = fc.string({ unit: fc.constantFrom(...'a";= é书') })
  holds(t, 'give back the names that a browser encodes', [name, name], (field, file) => {
    const quote = text => `"${Buffer.from(text.replaceAll('"', '%22')).toString('latin1')}"`
    const head = readHead({ 'content-disposition': [`form-data; name=${quote(field)}; filename=${quote(file)}`] })
    return Buffer.from(head.name, 'latin1').toString() === field && filenameOf(head, undefined) === file
  })
})

t.test('ranges', async t => {
  const specs = textOf('0-', '1-11', '-3', '5', '-', '-', ',', ',', ' ', '9'.repeat(400), 'x', '=', '"')
  holds(
    t,
    'lie within the content, or are a 416',
    [specs, fc.nat(20)],
    (text, size) => {
      const { start, end } = parseRange(`bytes=${text}`, size) ?? {}
      return start === undefined || (Number.isInteger(start) && start >= 0 && start <= end && end < size)
    },
    true
  )

  const app = await start(t, {
    routes: [get('/entity', () => ResponseEntity.ok('0123456789').acceptRanges())],
    resources: [{ path: '/files/**', locations: fromRoot('test/conformance/public') }]
  })
  for (const [range, status, body = '0123456789'] of [
    [`bytes=${'1-11'.repeat(40)}x`, 200],
    [`bytes=${'1-2,'.repeat(101)}`, 200],
    [`bytes=${','.repeat(9000)}`, 200],
    [`bytes=${'1-2,'.repeat(100)}`, 206, '12'],
    ['Bytes=1-2, 3-4', 206, '1234'],
    ['bytes=-99', 206],
    ['bytes=1-2x', 200]
  ]) {
    for (const url of ['/entity', '/files/digits.txt']) {
      const response = await app.inject({ url, headers: { range } })
      t.same([response.statusCode, response.body], [status, body], `${url} ${range.slice(0, 20)}`)
    }
  }
})

t.test('HTTP dates and entity tags', async t => {
  const since = (text, lastModified) => evaluatePreconditions('GET', { 'if-modified-since': text }, { lastModified })
  const header = textOf(
    'Sun, ',
    'Sunday, ',
    '06 Nov 1994 ',
    '06-Nov-94 ',
    '31 Feb 2024 ',
    '08:49:37',
    '99:99:99',
    ' GMT',
    ' 1994',
    ';',
    '"',
    'W/',
    '*',
    ','
  )
  const name = fc.constantFrom('if-modified-since', 'if-unmodified-since', 'if-match', 'if-none-match')
  holds(t, 'give a status or none', [name, header], (key, text) =>
    [undefined, 304, 412].includes(evaluatePreconditions('GET', { [key]: text }, { etag: 'a', lastModified: 1e12 }))
  )
  holds(t, 'are read to the second, in each of the three forms', [fc.integer({ min: 0, max: 2_000_000_000 })], seconds => {
    const date = new Date(seconds * 1000)
    const [weekday, day, month, year, time] = date.toUTCString().split(/,? /)
    const longDay = ['Sun', 'Mon', 'Tues', 'Wednes', 'Thurs', 'Fri', 'Satur'][date.getUTCDay()]
    return [
      date.toUTCString(),
      `${longDay}day, ${day}-${month}-${year.slice(2)} ${time} GMT`,
      `${weekday} ${month} ${day.replace(/^0/, ' ')} ${time} ${year}`
    ].every(text => since(text, +date + 999) === 304 && since(text, +date + 1000) === undefined)
  })
})
