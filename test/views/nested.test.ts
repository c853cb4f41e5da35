import { Readable } from 'node:stream'
import { ModelAndView, ResponseEntity, ResponseStatusError } from 'fastify-dispatcher'
import t from 'tap'
import { get, sleep, start, until } from '../support/index.js'

const forwardTo = (target, model) => () => new ModelAndView(`forward:${target}`, model)

function tracing(trace) {
  const note = step => (request, _reply, handler, error) => trace.push(`${step} ${handler.name}${error instanceof Error ? ' (error)' : ''}`) > 0
  return { preHandle: note('pre'), postHandle: note('post'), afterCompletion: async (...args) => note('after')(...args) }
}

t.test("a forward runs the target's interceptors inside its own", async t => {
  const trace = []
  const app = await start(t, {
    prefix: '/api',
    interceptors: [tracing(trace)],
    routes: [
      get('/a/outer', forwardTo('/b/7?n=2', { note: 'kept' }), { name: 'outer' }),
      get('/b/{id}', ({ params, query, dispatch }) => [params, query, dispatch.attributes.get('note'), dispatch.pattern], { name: 'inner' }),
      get('/c/relative', forwardTo('later')),
      get('/c/later', (_request, reply) => setTimeout(() => reply.send('later'), 5) && reply),
      get('/nowhere', forwardTo('/none')),
      get('/loop', forwardTo('/loop'))
    ]
  })
  t.same((await app.inject('/api/a/outer?n=1&m=1')).json(), [{ id: '7' }, { n: '2', m: '1' }, 'kept', '/b/{id}'])
  await until(() => trace.length === 6)
  t.same(trace, ['pre outer', 'post outer', 'pre inner', 'post inner', 'after inner', 'after outer'])
  t.equal((await app.inject('/api/c/relative')).body, 'later')
  t.equal((await app.inject('/api/nowhere')).statusCode, 404)
  t.match((await app.inject('/api/loop')).json(), { statusCode: 500, code: 'DISPATCHER_DISPATCH_LOOP', message: /\/loop -> \/loop/ })
})

t.test('an include gives text, and leaves no trace', async t => {
  const trace = []
  const parts = ['/text', '/json', '/stream', '/bytes', '/view', '/sent', '/nested', '/refused', '/forwarded']
  const app = await start(t, {
    interceptors: [
      { interceptor: tracing(trace), include: ['/text', '/failing'] },
      { interceptor: { preHandle: (_request, reply) => !reply.code(401) }, include: '/refused' }
    ],
    routes: [
      get('/page/{id}', async (request, reply) => {
        const { dispatch } = request
        reply.code(201).header('x-own', 'yes')
        dispatch.attributes.set('user', 'ada')
        const texts = await Promise.all(parts.map(path => dispatch.include(path)))
        return { texts, attributes: [...dispatch.attributes], params: request.params }
      }),
      get(
        '/text',
        ({ dispatch: { attributes } }) => {
          const text = `hello ${attributes.get('user')}`
          attributes.set('user', 'changed').set('added', true)
          return ResponseEntity.ok(text).eTag('v').header('x-own', 'no').header('set-cookie', 'a=1')
        },
        { name: 'text' }
      ),
      get('/json', () => ({ id: 1, hidden: true }), { schema: { response: { 200: { type: 'object', properties: { id: { type: 'integer' } } } } } }),
      get('/stream', () => Readable.from(['a', 'b'])),
      get('/bytes', () => Buffer.from('bytes')),
      get('/view', () => new ModelAndView({ render: () => '<p>' })),
      get('/sent', async (_request, reply) => sleep(1).then(() => reply.code(404).send('sent'))),
      get('/nested', request => request.dispatch.include('/bytes')),
      get('/refused', () => 'secret'),
      get('/forwarded', forwardTo('/bytes')),
      get(
        '/failing',
        () => {
          throw new ResponseStatusError(409)
        },
        { name: 'failing' }
      ),
      get('/including', request => request.dispatch.include(request.query.path ?? '/including'))
    ]
  })
  const response = await app.inject({ url: '/page/7', headers: { 'if-none-match': '"v"', accept: 'application/json' } })
  t.same(response.json(), {
    texts: ['hello ada', '{"id":1}', 'ab', 'bytes', '<p>', 'sent', 'bytes', '', 'bytes'],
    attributes: [['user', 'ada']],
    params: { id: '7' }
  })
  t.match(response, { statusCode: 201, headers: { 'x-own': 'yes', etag: undefined, 'set-cookie': undefined, 'content-type': /json/ } })
  t.equal((await app.inject('/including?path=/failing')).statusCode, 409)
  t.same(trace, ['pre text', 'post text', 'after text', 'pre failing', 'after failing (error)'])
  t.match((await app.inject('/including?path=/none')).json(), { code: 'DISPATCHER_INCLUDE_NOT_FOUND' })
  t.match((await app.inject('/including')).json(), { code: 'DISPATCHER_DISPATCH_LOOP' })
})
