import { HttpMessageConverter, PostMapping, RequestBody, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { xml } from '../../examples/recipes/xml.js'
import { posted, start } from '../support/index.js'

t.test('the XML recipe reads and writes', async t => {
  @RestController()
  class Books {
    @PostMapping('/') add(@RequestBody({ type: { title: 'string', pages: 'integer' } }) book) {
      return book
    }
  }
  const app = await start(t, { controllers: [Books], provide: [[HttpMessageConverter, xml]] })
  const submit = (body, accept = '*/*') => app.inject(posted('/', 'application/xml', body, { accept }))
  const book = '<?xml version="1.0"?><book><title>A &amp; B</title><pages>3</pages></book>'
  t.strictSame((await submit(book)).json(), { title: 'A & B', pages: 3 })
  t.equal((await submit(book, 'application/xml')).body, '<result><title>A &amp; B</title><pages>3</pages></result>')
  for (const bad of ['<book><title></book>', '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>']) t.equal((await submit(bad)).statusCode, 400, bad)
})
