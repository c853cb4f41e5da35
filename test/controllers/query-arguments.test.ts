import swagger from '@fastify/swagger'
import { Arg, Args, BindingResult, openApiTransform, Paging, RequestMapping, RequestQuery, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { z } from 'zod'
import { FORM, MULTIPART, multipart, posted, start } from '../support/index.js'

async function serving(t, args, mapping = {}, answer = value => value) {
  @RestController()
  class Books {
    @RequestMapping({ method: ['GET', 'POST'], path: '/', ...mapping }) @Args(...args) list(...values) {
      return answer(...values)
    }
  }
  const app = await start(t, { controllers: [Books], before: app => app.register(swagger, { openapi: {}, transformObject: openApiTransform(app) }) })
  return Object.assign(async query => (await app.inject(`/?${query}`)).json(), { app })
}

t.test('the page and its size', async t => {
  const ask = await serving(t, [Paging({ sort: ['title'], maxSize: 100 })])
  t.strictSame(await ask('page=2&size=20&sort=title,desc'), { page: 2, size: 20, offset: 40, sort: [{ property: 'title', direction: 'desc' }] })
  const cases = {
    '': [0, 20],
    'page=&size=': [0, 20],
    'page=-1&size=-5': [0, 20],
    'page=x&size=1.5': [0, 20],
    'page=1e3&size=0': [0, 20],
    'page=3&page=4&size=101': [3, 100],
    [`page=${'9'.repeat(400)}&size=${'9'.repeat(400)}`]: [2 ** 31 - 1, 100]
  }
  for (const [query, [page, size]] of Object.entries(cases)) t.strictSame(await ask(query), { page, size, offset: page * size, sort: [] })

  const huge = await (await serving(t, [Paging({ maxSize: 2 ** 31 - 1 })]))('page=99999999999&size=99999999999')
  t.ok(Number.isSafeInteger(huge.offset + huge.size) && huge.offset === huge.page * huge.size)
  t.match(await (await serving(t, [Paging({ maxSize: 5 })]))(''), { size: 5 })
  t.match(await (await serving(t, [Paging({ defaultSize: 7 })]))('size=0'), { size: 7 })
})

t.test('the sort', async t => {
  const ask = await serving(t, [Paging({ sort: ['a', 'b', 'desc'], defaultSort: 'b,desc' })])
  const cases = {
    '': 'b desc',
    'sort=': 'b desc',
    'sort=,asc': 'b desc',
    'sort=a': 'a asc',
    'sort=a,b,DESC': 'a desc,b desc',
    'sort=b,asc&sort=a,desc&sort=b,desc': 'b asc,a desc',
    'sort[]=a&sort[]=b,desc': 'a asc,b desc',
    'sort=a,desc,IgnoreCase': 'a desc true',
    'sort=desc': 'desc asc',
    'sort=desc,desc': 'desc desc'
  }
  for (const [query, sort] of Object.entries(cases)) t.equal((await ask(query)).sort.map(order => Object.values(order).join(' ')).join(), sort, query)
  for (const query of ['sort=password', 'sort=A', 'sort=a,up', 'sort=a&sort=constructor', 'sort=a;drop']) {
    t.match(await ask(query), { status: 400, errors: [{ field: 'sort', message: 'must name one of: a, b, desc' }] }, query)
  }
  t.match(await (await serving(t, [Paging()]))('sort=a'), { status: 400 })
})

t.test('options that cannot work', async t => {
  for (const options of [{ maxSize: 0 }, { defaultSize: 11, maxSize: 10 }, { sort: ['a,b'] }, { sort: ['a'], defaultSort: 'b' }, { size: 1 }]) {
    t.throws(() => Paging(options), { code: 'DISPATCHER_INVALID_OPTION' })
  }
  for (const options of [undefined, {}, z.object({})]) t.throws(() => RequestQuery(options), { message: /needs its fields/ })
})

const Search = z.object({
  tag: z.string().optional().describe('Only this tag'),
  ids: z.array(z.int()).optional(),
  draft: z.boolean().optional(),
  limit: z.int().min(1).default(20)
})

t.test('the whole query', async t => {
  const ask = await serving(t, [RequestQuery({ schema: Search })], { path: ['/', '/{tag}'] })
  t.strictSame(await ask(''), { limit: 20 })
  t.strictSame(await ask('tag=007&ids=1,2&draft=true&limit=&other=1'), { tag: '007', ids: [1, 2], draft: true, limit: 20 })
  t.match(await ask('limit=0&ids=x'), { status: 400, errors: [{ field: 'ids[0]' }, { field: 'limit' }] })
  t.strictSame((await ask.app.inject(posted('/path?limit=3', FORM, 'tag=form&limit=4'))).json(), { limit: 3 }, 'nothing of the path or the form')
  t.strictSame((await ask.app.inject(posted('/', FORM, 'tag=form'))).json(), { limit: 20 })

  t.strictSame(await (await serving(t, [RequestQuery({ type: { year: 'integer' } })]))('year=1999&x=1'), { year: 1999 })
  const schema = { type: 'object', required: ['q'], properties: { q: { type: 'string' }, n: { type: 'integer', default: 1 } } }
  const plain = await serving(t, [RequestQuery({ schema })])
  t.strictSame(await plain('q=a'), { q: 'a', n: 1 })
  t.match(await plain(''), { status: 400, errors: [{ field: 'q', code: 'required' }] })
})

t.test("the mapping's schema judges every spelling first", async t => {
  const querystring = { type: 'object', properties: { ids: { type: 'array', items: { type: 'integer', maximum: 5 } } } }
  const ask = await serving(t, [RequestQuery({ schema: Search })], { schema: { querystring } })
  t.strictSame(await ask('ids[]=5'), { ids: [5], limit: 20 })
  t.match(await ask('ids[]=6'), { status: 400 })
  t.strictSame((await ask.app.inject(posted('/?ids[]=1', FORM, 'ids=2'))).json(), { ids: [1], limit: 20 })
})

t.test('the body schema judges a query parameter that it names', async t => {
  const json = { type: 'object', required: ['name'], properties: { name: { type: 'string' }, qty: { type: 'integer', maximum: 10 } } }
  for (const body of [json, z.object({ name: z.string(), qty: z.coerce.number().max(10).default(1) })]) {
    const { app } = await serving(t, [RequestQuery({ type: { qty: 'integer', name: 'string' } })], { method: 'POST', schema: { body } })
    for (const form of [
      [FORM, 'name=a&qty=1'],
      [FORM, 'name=a'],
      [MULTIPART, multipart(['name', 'a'], ['qty', '1'])],
      ['application/json', '{"name":"a"}']
    ]) {
      const ask = async query => (await app.inject(posted(`/${query}`, ...form))).json()
      t.match(await ask('?qty=9999'), { status: 400, errors: [{ field: 'qty' }] })
      t.strictSame(await ask('?qty=5'), { qty: 5 })
      t.strictSame(await ask(''), {})
    }
  }
})

t.test('a BindingResult may follow the query', async t => {
  const validator = { validate: ({ tag }, errors) => tag === 'x' && errors.rejectValue('tag', 'unknown') }
  const ask = await serving(t, [RequestQuery({ schema: Search, validator }), Arg(BindingResult)], {}, (_search, result) => ({
    fields: result.getFieldErrors().map(({ field }) => field),
    typed: result.getFieldValue('limit')
  }))
  t.same(await ask('limit=many&tag=x'), { fields: ['limit', 'tag'], typed: 'many' })
})

t.test('both are described, as query parameters of every method', async t => {
  const { app } = await serving(t, [RequestQuery({ schema: Search }), Paging({ sort: ['title'], maxSize: 100, defaultSort: 'title' })])
  for (const { parameters, requestBody } of Object.values(app.swagger().paths['/'])) {
    t.equal(requestBody, undefined)
    t.same(
      parameters.map(each => `${each.in} ${each.name} ${each.required}`),
      ['tag', 'ids', 'draft', 'limit', 'page', 'size', 'sort'].map(name => `query ${name} false`)
    )
    t.match(parameters, {
      0: { description: 'Only this tag' },
      3: { schema: { type: 'integer', default: 20 } },
      5: { schema: { type: 'integer', maximum: 100, default: 20 } },
      6: { schema: { type: 'array', items: { enum: ['title', 'title,asc', 'title,desc'] }, default: ['title'] } }
    })
  }
})
