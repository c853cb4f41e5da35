import { MultipartFile, PostMapping, RequestParam, RequestPart, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { z } from 'zod'
import { start } from '../support/index.js'

const object = (properties, more) => ({ type: 'object', properties, ...more })
const json = text => new Blob([text], { type: 'application/json' })

/** The argument that one part becomes, or the status. */
async function taking(t, schema, argument, name, part) {
  let taken
  @RestController()
  class Uploads {
    @PostMapping({ path: '/', schema }) take(@argument value) {
      taken = value
    }
  }
  const payload = new FormData()
  payload.append(name, part)
  const { statusCode } = await (await start(t, { controllers: [Uploads] })).inject({ method: 'POST', url: '/', payload })
  return statusCode === 200 ? taken : statusCode
}

t.test("a part is read only as the mapping's schemas have passed it", async t => {
  const body = object({ book: object({ title: { type: 'string', maxLength: 3 } }, { required: ['title'] }) })
  const book = RequestPart('book', { type: { title: 'string' } })
  for (const wrap of [json, String]) {
    t.equal(await taking(t, { body }, book, 'book', wrap('{"title":"too long"}')), 400)
    t.same(await taking(t, { body }, book, 'book', wrap('{"title":"a"}')), { title: 'a' })
    t.equal(await taking(t, { body: z.object({ pw: z.string().transform(text => `#${text}`) }) }, RequestPart('pw', 'string'), 'pw', wrap('a')), '#a')
  }
  const twice = JSON.stringify('{"title":"too long"}')
  t.equal(await taking(t, { body: object({ book: { properties: body.properties.book.properties } }) }, book, 'book', twice), 400)
  const querystring = object({ qty: { type: 'integer', maximum: 10 }, book: object({ title: { type: 'string', maxLength: 3 } }) })
  t.equal(await taking(t, { querystring }, RequestPart('qty', 'integer'), 'qty', '99'), 400)
  t.equal(await taking(t, { querystring }, RequestPart('qty', 'integer'), 'qty', '9'), 9)
  t.equal(await taking(t, { querystring }, book, 'book', json('{"title":"too long"}')), 400)
})

t.test('one value is a list of one', async t => {
  for (const body of [z.object({ f: z.array(z.instanceof(MultipartFile)) }), object({ f: { type: 'array' } })]) {
    t.equal((await taking(t, { body }, RequestParam('f', [MultipartFile]), 'f', new File(['a'], 'a.txt'))).length, 1)
  }
  t.same(await taking(t, { body: z.object({ f: z.array(z.string()) }) }, RequestParam('f', ['string']), 'f', 'a'), ['a'])
})
