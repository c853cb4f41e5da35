import { Arg, Args, BindingResult, ModelAttribute, PostMapping, RequestParam, RequestQuery, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { z } from 'zod'
import { FORM, MULTIPART, multipart, posted, start } from '../support/index.js'

async function posting(t, args, mapping = {}) {
  @RestController()
  class Forms {
    @PostMapping({ path: '/', ...mapping }) @Args(...args) save(value, result = undefined) {
      return { value, typed: result?.getFieldValue('name'), errors: result?.getErrorCount() }
    }
  }
  const app = await start(t, { controllers: [Forms] })
  return async (body, url = '/', type = FORM) => (await app.inject(posted(url, type, body))).json()
}
const RESULT = Arg(BindingResult)

t.test('a form is trimmed only on request, and before its schema', async t => {
  const schema = z.object({ name: z.string().min(1), tags: z.array(z.string()).optional() })
  t.same((await (await posting(t, [ModelAttribute({ schema }), RESULT]))('name=+a+')).value, { name: ' a ' })
  const send = await posting(t, [ModelAttribute({ schema, trim: true }), RESULT])
  t.same(await send('name=+a+b%0D%0A&tags=+x&tags=y%C2%A0'), { value: { name: 'a b', tags: ['x', 'y'] }, typed: ' a b\r\n', errors: 0 })
  t.match(await send('name=++'), { errors: 1 })
  t.same((await send(multipart(['name', ' a ']), '/', MULTIPART)).value, { name: 'a' })
})

t.test('except', async t => {
  const type = { name: 'string', password: 'string', rows: [{ code: 'string', note: 'string' }] }
  const send = await posting(t, [ModelAttribute({ type, trim: { except: ['password', 'rows.code'] } }), RESULT])
  t.same((await send('name=+a&password=+b&rows[0][code]=+c&rows[0].note=+d')).value, { name: 'a', password: ' b', rows: [{ code: ' c', note: 'd' }] })
  await t.rejects(posting(t, [ModelAttribute({ type, trim: { except: ['pasword'] } }), RESULT]), { message: /'pasword' in trim.except/ })
  t.throws(() => ModelAttribute({ type, trim: 'yes' }), { code: 'DISPATCHER_INVALID_OPTION' })
})

t.test('a parameter and the query', async t => {
  const plain = RequestParam('name', { type: 'string', required: false })
  const one = await posting(t, [RequestParam('q', { type: 'string', trim: true, defaultValue: 'all' }), plain])
  t.same([(await one('q=+a+')).value, (await one(undefined, '/?q=+b')).value, (await one('q=+')).value], ['a', 'b', 'all'])
  const whole = await posting(t, [RequestQuery({ type: { q: 'string' }, trim: true }), RESULT])
  t.same((await whole('', '/?q=+a')).value, { q: 'a' })
})

t.test("never after the mapping's schema", async t => {
  const schema = { body: { type: 'object', properties: { name: { type: 'string', minLength: 1 } } } }
  await t.rejects(posting(t, [ModelAttribute({ type: { name: 'string' }, trim: true }), RESULT], { schema }), { message: /judged already/ })
})
