import { Args, GetMapping, RequestHeader, RestController } from 'fastify-dispatcher'
import t from 'tap'
import * as v from 'valibot'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'
import { get, start } from '../support/index.js'

t.test('a Standard Schema judges a header that it names with capitals', async t => {
  const count = z.coerce.number().max(10)
  for (const headers of [
    z.object({ 'X-Count': count.optional() }),
    z.looseObject({ 'X-Count': count }),
    z.strictObject({ 'X-Count': count, host: z.string(), 'User-Agent': z.string() }),
    z.union([z.object({ 'X-Count': count }), z.object({ 'X-Other': z.string() })]),
    z.preprocess(all => ({ 'X-Count': all['x-count'] }), z.object({ 'X-Count': count })),
    z3.object({ 'X-Count': z3.coerce.number().max(10).optional() }),
    v.object({ 'X-Count': v.optional(v.pipe(v.string(), v.transform(Number), v.maxValue(10))) })
  ]) {
    @RestController()
    class Counts {
      @GetMapping({ path: '/', schema: { headers } }) @Args(RequestHeader('X-Count', 'integer')) read(value) {
        return { value }
      }
    }
    const app = await start(t, { controllers: [Counts] })
    const ask = async text => (await app.inject({ url: '/', headers: { 'X-Count': text } })).json()
    t.same(await ask('5'), { value: 5 })
    t.match(await ask('9999'), { status: 400 })
  }
})

t.test('its output is under both spellings', async t => {
  const headers = z.looseObject({ 'X-Name': z.string().toUpperCase().default('NONE') })
  const app = await start(t, { routes: [get('/', request => [request.headers['x-name'], request.headers['X-Name']], { schema: { headers } })] })
  t.same((await app.inject({ url: '/', headers: { 'x-name': 'jo' } })).json(), ['JO', 'JO'])
  t.same((await app.inject('/')).json(), ['NONE', 'NONE'])
})
