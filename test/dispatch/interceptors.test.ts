import { Readable } from 'node:stream'
import { HandlerInterceptor, MappedInterceptor, ModelAndView, RouteHandler } from 'fastify-dispatcher'
import t from 'tap'
import { get, sleep, start, until } from '../support/index.js'

function tracing(trace, id, wait = value => value) {
  const note = step => () => wait(trace.push(`${id}.${step}`) > 0)
  return { preHandle: note('pre'), postHandle: note('post'), afterCompletion: note('after') }
}

t.test('sync and async hooks mix', async t => {
  const trace = []
  const thenable = value => ({ then: resolve => setTimeout(resolve, 1, value) })
  const app = await start(t, {
    interceptors: [tracing(trace, 'a', value => sleep(2, value)), tracing(trace, 'b'), tracing(trace, 'c', thenable), {}],
    routes: [get('/', async () => trace.push('handle'))]
  })
  await app.inject('/')
  await until(() => trace.length === 10)
  t.same(trace, ['a.pre', 'b.pre', 'c.pre', 'handle', 'c.post', 'b.post', 'a.post', 'c.after', 'b.after', 'a.after'])
})

t.test('objects, classes, tokens and registrations, by order', async t => {
  const calls = []
  const named = (name, order) => ({ name, order, preHandle: () => calls.push(name) > 0 })
  class ByClass {
    order = -1
    postHandled = 0 // near a hook's name, but no function
    preHandle() {
      return calls.push(this.constructor.name) > 0
    }
  }
  const app = await start(t, {
    provide: [
      ['token', named('token')],
      [HandlerInterceptor, named('registered')],
      [MappedInterceptor, { interceptor: named('mapped'), include: '/a', order: -5 }],
      [MappedInterceptor, { interceptor: named('elsewhere'), exclude: '/a' }]
    ],
    interceptors: [{ interceptor: named('last', -9), order: 1 }, named('object'), ByClass, 'token'],
    routes: [get('/a')]
  })
  await app.inject('/a')
  t.same(calls, ['mapped', 'ByClass', 'object', 'token', 'registered', 'last'])
})

t.test('only true goes on', async t => {
  for (const verdict of [undefined, 1, 'true', Promise.resolve(null)]) {
    class Forgetful {
      preHandle() {
        return verdict
      }
    }
    const app = await start(t, { interceptors: [Forgetful], routes: [get('/', () => t.fail('the handler ran'))] })
    t.match((await app.inject('/')).json(), { statusCode: 500, code: 'DISPATCHER_INVALID_VERDICT' })
    t.match(app.logs[0].msg, "'Forgetful'")
  }
})

t.test('a preHandle that has answered stops the chain, even while an onSend hook holds the answer', async t => {
  const guards = [
    (_request, reply) => !reply.code(401).send('no'),
    (_request, reply) => reply.code(401).send('no'),
    async (_request, reply) => reply.code(401).send('no'),
    async (_request, reply) => {
      reply.code(401).send('no')
    },
    (_request, reply) => !!reply.code(401).send('no')
  ]
  for (const preHandle of guards) {
    let sends = 0
    const app = await start(t, {
      before: app =>
        app.addHook('onSend', async () => {
          await sleep(++sends)
        }),
      interceptors: [{ preHandle }],
      routes: [get('/', () => t.fail('the handler ran'))]
    })
    const { statusCode, body } = await app.inject('/')
    t.same([statusCode, body, sends, app.logs], [401, 'no', 1, []])
  }
})

t.test('a hook may return the reply without hanging', async t => {
  const app = await start(t, {
    interceptors: [
      { postHandle: (_request, reply) => reply.header('x-a', '1') },
      { postHandle: async (_request, reply) => reply.header('x-b', '2') },
      { include: '/unsent', interceptor: { preHandle: async (_request, reply) => reply.code(401) } }
    ],
    routes: [get('/'), get('/unsent')]
  })
  t.match((await app.inject('/')).headers, { 'x-a': '1', 'x-b': '2' })
  t.equal((await app.inject('/unsent')).statusCode, 500)
})

t.test("postHandle's error gives one clean response, and frees the result", async t => {
  const stream = Readable.from(['never sent'])
  const app = await start(t, {
    interceptors: [
      {
        postHandle() {
          throw new Error('late')
        }
      }
    ],
    routes: [get('/', () => stream)]
  })
  t.match((await app.inject('/')).json(), { statusCode: 500, message: 'late' })
  t.equal(stream.destroyed, true)
})

t.test('postHandle changes the model and the view, for this request only', async t => {
  const shared = new ModelAndView('first', { count: 1 })
  const app = await start(t, {
    provide: [['second', { render: model => `count ${model.count}` }]],
    interceptors: [
      {
        postHandle: (_request, _reply, _handler, page) => {
          page.addObject('count', page.model.count + 1).viewName = page.viewName === 'first' && 'second'
        }
      }
    ],
    routes: [get('/', () => shared)]
  })
  for (let round = 0; round < 2; round++) t.equal((await app.inject('/')).body, 'count 2')
})

t.test('errors of the late hooks are logged, and stop nothing', async t => {
  let completed = 0
  const app = await start(t, {
    interceptors: [
      { afterCompletion: () => completed++ },
      { name: 'flaky', afterCompletion: () => Promise.reject(new Error('a')), afterConcurrentHandlingStarted: () => Promise.reject(new Error('b')) }
    ],
    routes: [get('/', () => Readable.from(['whole']))]
  })
  t.equal((await app.inject('/')).body, 'whole')
  await until(() => completed === 1)
  t.same(
    app.logs.map(({ msg }) => msg),
    ["afterConcurrentHandlingStarted of the interceptor 'flaky' failed", "afterCompletion of the interceptor 'flaky' failed"]
  )
})

t.test('an interceptor sees the route, its pattern and its config', async t => {
  const route = get('/books/{id}', function findBook() {}, { config: { role: 'admin' } })
  let seen
  const app = await start(t, {
    prefix: '/api',
    interceptors: [{ preHandle: ({ dispatch, params }, _reply, handler) => !!(seen = { dispatch, params, handler }) }],
    routes: [route]
  })
  await app.inject('/api/books/a%2Fb;x=1')
  t.ok(seen.handler instanceof RouteHandler)
  t.match(seen.handler, { name: 'findBook', route, config: { role: 'admin' } })
  t.match(seen.dispatch, { handler: seen.handler, pattern: '/books/{id}', path: '/books/a%2Fb', prefix: '/api', config: { role: 'admin' } })
  t.same(seen.params, { id: 'a/b' })
})
