import { join } from 'node:path'
import t from 'tap'
import { get, start } from '../support/index.js'

/** The messages of one file, for calls of [code, args]. */
async function read(t, content, calls, file = 'm.properties', language = 'en') {
  const messages = join(t.testdir({ [file]: content }), 'm')
  const app = await start(t, { messages, routes: [get('/', ({ dispatch }) => calls.map(call => dispatch.getMessage(...call)))] })
  return { texts: (await app.inject({ url: '/', headers: { 'accept-language': language } })).json(), logs: app.logs }
}

const TEXT = '# Preise\r\nprice = 5 € „für“ \\\r\n  Œuvres\r\nlast=é'
const latin1 = text => Buffer.from(text, 'latin1')
const wide = text => Buffer.from(text, 'utf16le')

t.test('a file gives the same texts, however it was saved', async t => {
  const files = {
    'windows-1252': latin1('# Preise\nprice = 5 \x80 \x84f\xfcr\x93 \x8cuvres\nlast=\xe9'),
    'UTF-16 LE': wide(TEXT),
    'UTF-16 BE': wide(TEXT).swap16(),
    'UTF-16 with a mark': wide(`\ufeff${TEXT}`).swap16(),
    'a stray byte in a comment': Buffer.concat([latin1('# \xa9 \x81\n'), Buffer.from(TEXT)]),
    'a mark and a stray byte': Buffer.concat([Buffer.from('\ufeff'), latin1('# \xa9\n'), Buffer.from(TEXT)]),
    'a line from another editor': Buffer.concat([Buffer.from(TEXT.slice(0, -1)), latin1('\xe9')]),
    'two files in one': `\ufeffa=b\r\ufeff${TEXT}\n\x1a`
  }
  for (const [name, content] of Object.entries(files)) {
    t.same(await read(t, content, [['price'], ['last']]), { texts: ['5 € „für“ Œuvres', 'é'], logs: [] }, name)
  }
})

t.test('a code page that can only be guessed is named', async t => {
  const polish = await read(t, latin1('\n\na=b\xb3\xb9d'), [], 'm_pl.properties')
  t.match(polish.logs, { length: 1, 0: { msg: /Line 3 of .*m_pl\.properties is not UTF-8.*Save the file as UTF-8/ } })
  t.match((await read(t, latin1('a=\xcf\xf0\xe8\xe2\xe5\xf2'), [])).logs, { length: 1 })
  await t.rejects(read(t, latin1('\xff\xfe\0\0a\0\0\0=\0\0\0'), []), /no known encoding.*Save it as UTF-8/)
})

t.test("Java's quoting", async t => {
  const cases = [
    ["'{'{0}'}'", ['x'], '{x}'],
    ["'{0}' is ''{0}''", ['x'], "{0} is 'x'"],
    ["'{it''s}' {0}", ['x'], "{it's} x"],
    ["'{0,choice}' '{'", ['x'], '{0,choice} {'],
    ["Don''t type '{'", ['x'], "Don't type {"],
    ["It's {0}, isn't it? L'{0}", ['x'], "It's x, isn't it? L'x"],
    ["No arguments: '' '{'", undefined, "No arguments: '' '{'"],
    ["'{field}' can''t be '{other}'", { field: 'title' }, "'title' can't be {other}"],
    ['{0} {1}', ['{1}'], '{1} {1}']
  ]
  const { texts } = await read(
    t,
    cases.map(([text], index) => `k${index}=${text}`).join('\n'),
    cases.map(([, args], index) => [`k${index}`, args])
  )
  t.same(
    texts,
    cases.map(([, , expected]) => expected)
  )
})

t.test('formats take effect, or get a warning', async t => {
  const content = 'n={0} {0,number} {0,number,integer} {0,number,#} {0,number,#,##0.00}\nd={0,date,long}\nc={0,number,currency}'
  const { texts, logs } = await read(
    t,
    content,
    [
      ['n', [1234.5]],
      ['d', [new Date(2024, 2, 1)]],
      ['c', [5]]
    ],
    'm.properties',
    'de'
  )
  t.same(texts, ['1234.5 1.234,5 1.234 1234 1.234,50', '1. März 2024', '5'])
  t.match(logs, { length: 1, 0: { msg: /'c' in .* has the format \{0,number,currency\}, which has no effect/ } })
})
