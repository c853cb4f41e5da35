import { HandlerAdapter, HandlerExecutionChain, HandlerMapping, LocaleResolver } from 'fastify-dispatcher'
import t from 'tap'
import { container, Lifecycle } from 'tsyringe'
import { get, sleep, start } from '../support/index.js'

const marking = name => ({ preHandle: (_request, reply) => !!reply.header('x-passed', [reply.getHeader('x-passed') ?? [], name].flat().join()) })
const bodies = (app, ...urls) => Promise.all(urls.map(async url => (await app.inject(url)).body))

t.test('a URL map, container names and a default handler', async t => {
  class Report {
    handleRequest({ params }) {
      return `report ${params.year}`
    }
  }
  class Slow {
    async afterPropertiesSet() {
      this.text = await sleep(5, 'ready')
    }
    handleRequest() {
      return this.text
    }
  }
  const app = await start(t, {
    container: container.createChildContainer().register('/slow', Slow),
    provide: [
      ['token', () => 'by token'],
      ['/legacy', () => 'root'],
      ['/useless', 42]
    ],
    initializers: [({ container }) => container.register('/own', { useValue: () => 'child' })],
    interceptors: [marking('all')],
    routes: [get('/files/route', () => 'route')],
    urlMap: {
      handlers: { '/files/**': () => 'files', '/files/*.txt': 'token', '/reports/{year}': Report },
      defaultHandler: request => `default ${JSON.stringify(request.params)}`,
      interceptors: [marking('own')]
    }
  })
  t.same(await bodies(app, '/files/route', '/files/a/b', '/files/a.txt', '/reports/2024', '/legacy', '/own', '/slow', '/slow', '/other'), [
    'route',
    'files',
    'by token',
    'report 2024',
    'root',
    'child',
    'ready',
    'ready',
    'default {}'
  ])
  const passed = async url => (await app.inject(url)).headers['x-passed']
  t.same([await passed('/files/a'), await passed('/other'), await passed('/legacy')], ['own,all', 'own,all', 'all'])
  t.match((await app.inject('/useless')).json(), { statusCode: 500, message: /No HandlerAdapter supports the handler '\/useless'/ })
})

t.test('the root is asked about a bounded number of unknown names', async t => {
  const root = container.createChildContainer().register('/known', { useValue: () => 'known' })
  const app = await start(t, { container: root, initializers: [({ container }) => container.register('/own', { useValue: () => 'own' })] })
  await app.inject('/known')
  const asked = t.capture(root, 'isRegistered', root.isRegistered)
  for (let index = 0; index < 2100; index++) app.dispatchers.get('dispatcher').explain({ url: `/unknown/${index}` })
  t.equal(asked().length, 2000)
  t.same(await bodies(app, '/known', '/own'), ['known', 'own'])
  t.match(app.logs, [{ msg: /name it in urlMap/ }])
})

t.test('custom mappings and adapters', async t => {
  const at = (path, handler, more) => [HandlerMapping, { getHandler: request => (request.dispatch.path === path ? handler() : undefined), ...more }]
  const app = await start(t, {
    provide: [
      at('/first', () => () => 'before the routes', { order: -1 }),
      at('/second', () => () => 'after the routes'),
      at('/chain', () => new HandlerExecutionChain({ sql: 'select' }, [marking('chain')]), { interceptors: [marking('mapping')] }),
      at('/async', async () => () => 'found later'),
      at('/passed', async () => undefined),
      at('/rejected', () => Promise.reject(new Error('no database'))),
      at('/strange', () => ({ what: 'is this' })),
      [HandlerAdapter, { supports: handler => 'sql' in handler, handle: (_request, _reply, { sql }) => sql, getLastModified: async () => 1000 }]
    ],
    interceptors: [{ interceptor: marking('dispatcher'), include: '/chain' }],
    routes: [get(['/first', '/second'], () => 'route')]
  })
  t.same(await bodies(app, '/first', '/second', '/async'), ['before the routes', 'route', 'found later'])
  t.match(await app.inject('/chain'), { body: 'select', headers: { 'x-passed': 'mapping,chain,dispatcher' } })
  t.equal((await app.inject({ url: '/chain', headers: { 'if-modified-since': new Date(1000).toUTCString() } })).statusCode, 304)
  t.match(await bodies(app, '/passed', '/rejected', '/strange'), [/not found/, /no database/, /DISPATCHER_NO_ADAPTER/])
  t.match(app.dispatchers.get('dispatcher').explain({ url: '/async' }), { handler: null, refusal: { status: null } })
})

t.test("lists merge the child's registrations with the root's, unless detectAll is false", async t => {
  for (const [detectAll, expected, locale] of [
    [true, ['root 1', 'child 2', 'child', 'root'], 'fr'],
    [false, ['child 2', 'child'], 'en']
  ]) {
    const asked = []
    const mapping = (name, order) => ({
      order,
      getHandler: request => void asked.push(name, ...(request.dispatch.locale === locale ? [] : ['wrong locale']))
    })
    const app = await start(t, {
      detectAll,
      provide: [
        [HandlerMapping, mapping('root')],
        [HandlerMapping, mapping('root 1', 1)],
        [LocaleResolver, { resolveLocale: () => 'fr' }]
      ],
      initializers: [
        ({ container }) =>
          container.register(HandlerMapping, { useValue: mapping('child') }).register(HandlerMapping, { useValue: mapping('child 2', 2) })
      ]
    })
    await app.inject('/')
    t.same(asked, expected)
  }
})

t.test('a container-scoped strategy of the root counts once', async t => {
  let asked = 0
  const root = container.createChildContainer().register(
    HandlerMapping,
    class {
      getHandler() {
        asked++
      }
    },
    { lifecycle: Lifecycle.ContainerScoped }
  )
  await (await start(t, { container: root })).inject('/')
  t.equal(asked, 1)
})
