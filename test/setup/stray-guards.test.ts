import { ControllerAdvice, GetMapping, ModelAttribute, Profile, RequestMapping, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { get, start } from '../support/index.js'
import { controllerWith } from '../support/probes.js'

const routes = [get('/x')]
const deny = { preHandle: (_request, reply) => !reply.code(401) }
const statusOf = async (t, options, url = '/x') => (await (await start(t, { routes, ...options })).inject(url)).statusCode

t.test('a slash at the edge of a placeholder means the same in every pattern', async t => {
  @RestController()
  @RequestMapping('${base}')
  class Admin {
    @GetMapping('/admin/x') show() {}
  }
  for (const [base, url] of [
    ['/api', '/api/admin/x'],
    ['/api/', '/api/admin/x'],
    ['/', '/admin/x']
  ]) {
    const initParameters = { base }
    for (const include of ['${base}/admin/**', '/${base}/admin/**', 'GET ${base}/admin/**']) {
      t.equal(
        await statusOf(t, { initParameters, controllers: [Admin], interceptors: [{ interceptor: deny, include }] }, url),
        401,
        `${include} for ${base}`
      )
    }
    const app = await start(t, { initParameters, routes: [get('${base}/admin/x')], cors: [{ path: '${base}/**' }] })
    t.match(await app.inject({ url, headers: { origin: 'https://a.example' } }), { statusCode: 200, headers: { 'access-control-allow-origin': '*' } })
  }
})

t.test('a guard in the wrong shape stops the start', async t => {
  class Config {
    addInterceptors(registry) {
      registry.addInterceptor(deny)
    }
  }
  class Static {
    static addInterceptors() {}
    addCorsMappings() {}
  }
  class StaticGuard {
    static preHandle() {}
    postHandle() {}
  }
  await t.rejects(start(t, { interceptors: [Config] }), /List it in the option configurers/)
  await t.rejects(start(t, { interceptors: [StaticGuard] }), /static preHandle/)
  const cases: Array<[object, RegExp]> = [
    [{ ...deny, addCorsMappings() {} }, /would never run/],
    [{ interceptors: [deny], addCorsMappings() {} }, /would never run/],
    [{ interceptors: [{ interceptor: deny }], addInterceptors() {} }, /would never run/],
    [Static, /static addInterceptors/],
    [{ addInterceptors: registry => registry.addInterceptor({ postHandle() {} }, deny) }, /more than one/],
    [{ addInterceptors: () => [deny] }, /returns an interceptor/]
  ]
  for (const [configurer, message] of cases) await t.rejects(start(t, { configurers: [configurer] }), message)
})

t.test('the same shapes start where the guard is registered as well', async t => {
  class Both {
    preHandle = deny.preHandle
    addCorsMappings() {}
  }
  t.equal(await statusOf(t, { configurers: [Both], interceptors: [Both] }), 401)
  const configurers = [
    {
      ...deny,
      addInterceptors(registry) {
        registry.addInterceptor(this)
      }
    },
    {
      ...deny,
      addInterceptors(registry) {
        registry.addInterceptor({ preHandle: this.preHandle })
      }
    },
    { addInterceptors: registry => [deny].forEach(registry.addInterceptor) },
    { addInterceptors: registry => [deny].filter(each => registry.addInterceptor(each)) }
  ]
  for (const configurer of configurers) t.equal(await statusOf(t, { configurers: [configurer] }), 401)
})

t.test('a late call on a registry throws for a guard, and else warns', async t => {
  let interceptors, cors
  const keeper = { addInterceptors: registry => void (interceptors = registry), addCorsMappings: registry => void (cors = registry) }
  const app = await start(t, { configurers: [keeper] })
  t.throws(() => interceptors.addInterceptor(deny), /after its method has returned/)
  cors.addMapping('/**')
  t.match(app.logs, { length: 2, 1: { msg: /addMapping\(\) after its method has returned/ } })

  const swallowing = { addFormatters: () => t.throws(() => interceptors.addInterceptor(deny)) }
  await t.rejects(start(t, { configurers: [keeper, swallowing] }), /after its method has returned/)
})

t.test('a profile that may be meant otherwise leaves no guard out', async t => {
  const under = (expression, profiles) => {
    @Profile(expression)
    class Guard {
      preHandle = deny.preHandle
    }
    return statusOf(t, { interceptors: [Guard], profiles })
  }
  for (const active of ['prod;eu', '"prod"', '["prod"]', "'prod'"]) await t.rejects(under('prod', active), /may leave a guard off/, active)
  for (const expression of ['${unset}', '"prod"', 'prod staging']) await t.rejects(under(expression, 'prod'), /may leave a guard off/, expression)
  t.same([await under('${p:prod}', 'prod'), await under('${p:prod}', 'dev')], [401, 200])
  t.same([await under('my prod', ['my prod']), await under('my prod', ['my dev']), await under('dev', ['my prod'])], [401, 200, 200])
})

t.test('a guard among the advice or the listeners, or with a space after its pattern, stops the start', async t => {
  @ControllerAdvice()
  class Advice {
    preHandle(request, reply) {
      return deny.preHandle(request, reply)
    }
  }
  await t.rejects(statusOf(t, { controllers: [Advice] }), /The advice 'Advice' has an interceptor's hooks/)
  t.equal(await statusOf(t, { controllers: [Advice], interceptors: [Advice] }), 401)
  await t.rejects(statusOf(t, { listeners: [deny] }), /has an interceptor's hooks/)
  await t.rejects(statusOf(t, { listeners: [{ addInterceptors: registry => registry.addInterceptor(deny) }] }), /option configurers/)
  await t.rejects(statusOf(t, { interceptors: [{ interceptor: deny, include: '/** ' }] }), /ends with a space/)
})

t.test('a schema or a validator that would check nothing gets a warning', async t => {
  const app = await start(t, {
    routes: [get('/', () => '', { schema: { type: 'object', required: ['a'] } })],
    controllers: [controllerWith('/form', ModelAttribute('it', { binding: false, validator: { validate() {} } }))]
  })
  t.match(app.logs, [{ msg: /Put it under a part/ }, { msg: /The validator of .* has no effect/ }])
})
