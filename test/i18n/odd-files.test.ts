import { join } from 'node:path'
import t from 'tap'
import { get, start } from '../support/index.js'

async function read(t, content) {
  const messages = join(t.testdir({ 'm.properties': content }), 'm')
  const app = await start(t, { messages, routes: [get('/', ({ dispatch }) => dispatch.getMessage('k', ['X']))] })
  return [(await app.inject('/')).body, ...app.logs.map(({ msg }) => msg)]
}
const wide = text => Buffer.from(text, 'utf16le')

t.test('stray zero bytes do not make a file UTF-16', async t => {
  for (const content of ['# a\0b\0\nk=one\n', '# \0\n# \0\nk=one\n', '#\0 note\nk=one\n', '#\0 \0\nk=one\n', 'k=one\n\0\0\0']) {
    t.same(await read(t, content), ['one'], JSON.stringify(content))
  }
  for (const [narrow, appended] of [
    ['k=one\r\n', 'b=two\r\n'],
    ['ab=two\r\n', 'b=two\r\nk=one\r\n']
  ]) {
    t.match(await read(t, Buffer.concat([Buffer.from(narrow), wide(appended)])), { length: 2, 0: /^one$/, 1: /Line 2 .* has zero bytes/ })
  }
})

t.test('UTF-16 without a mark is known with little ASCII in it', async t => {
  for (const content of ['k=上为上为\n', '#中文\nk=中文中文', '键=值\nk=中文中文']) {
    for (const bytes of [wide(content), wide(content).swap16()]) t.same(await read(t, bytes), [content.trim().slice(-4)])
  }
})

t.test('an apostrophe between a letter and an argument stays', async t => {
  t.same(await read(t, "k=Bienvenue à l'{0}, c'est bien"), ["Bienvenue à l'X, c'est bien"])
  t.same(await read(t, "k=set'{'a'}' d'{0}"), ["set{a} d'X"])
})
