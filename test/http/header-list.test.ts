import t from 'tap'
import { fromRoot } from '../support/index.js'

const { splitHeaderList } = require(fromRoot('dist/lib/http/header-list.js'))

t.test('a header list is split only outside quotes', async t => {
  for (const [header, items] of [
    ['a, b,,c ', ['a', 'b', 'c']],
    ['"a,b", W/"c,d"', ['"a,b"', 'W/"c,d"']],
    ['a;title="x\\",y", b', ['a;title="x\\",y"', 'b']],
    ['"a\\\\", b', ['"a\\\\"', 'b']],
    ['5" disk, tape', ['5" disk', 'tape']],
    ['', []]
  ]) {
    t.strictSame(splitHeaderList(header), items, header)
  }
})
