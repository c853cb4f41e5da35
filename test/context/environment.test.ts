import { ApplicationProperties, Environment, GetMapping, Profile, RestController, Value } from 'fastify-dispatcher'
import t from 'tap'
import { injectable } from 'tsyringe'
import { start } from '../support/index.js'

const environmentOf = async (t, options) => (await start(t, options)).dispatchers.get('dispatcher').environment

function setEnv(t, variables) {
  Object.assign(process.env, variables)
  t.teardown(() => Object.keys(variables).forEach(name => delete process.env[name]))
}

t.test('sources in order, with relaxed names', async t => {
  setEnv(t, { SHELF_A: 'env', SHELF_B: 'env', SHELF_MAX_DAYS: '21', SHELF_LATEFEE: '2' })
  const environment = await environmentOf(t, {
    initParameters: { 'shelf.a': 'init' },
    provide: [[ApplicationProperties, { shelf: { a: 'application', b: 'application' } }]],
    initializers: [
      ({ environment }) => environment.propertySources.push({ name: 'vault', getProperty: key => ({ 'shelf.a': 'vault', 'shelf.c': 'vault' })[key] })
    ]
  })
  t.same(
    ['a', 'b', 'c', 'max-days', 'maxDays', 'late-fee', 'none'].map(key => environment.getProperty(`shelf.${key}`)),
    ['init', 'application', 'vault', '21', '21', '2', undefined]
  )
})

t.test('typed getters and placeholders', async t => {
  const environment = await environmentOf(t, {
    initParameters: {
      port: '8080',
      on: 'yes',
      hosts: 'a, b',
      size: 5,
      url: 'http://${host:localhost}:${port}/${a:${b:deep}}',
      secret: 'hunter2',
      x: '${y}',
      y: '${x}'
    }
  })
  t.strictSame(
    [
      environment.getProperty('port', 'integer'),
      environment.getProperty('on', 'boolean'),
      environment.getProperty('hosts', ['string']),
      environment.getRequiredProperty('size')
    ],
    [8080, true, ['a', 'b'], '5']
  )
  t.equal(environment.getProperty('url'), 'http://localhost:8080/deep')
  t.throws(() => environment.getProperty('secret', 'integer'), { message: /^The property 'secret' must be an integer\.$/ })
  t.throws(() => environment.getProperty('x'), /circle: x -> y -> x/)
  t.throws(() => environment.resolvePlaceholders('${none}'), /missing: 'none'/)
  t.throws(() => environment.getRequiredProperty('none'), /missing: 'none'/)
})

t.test('values are injected by key, and all that are missing are reported at once', async t => {
  @injectable()
  class Mailer {
    constructor(@Value('mail.host') readonly host: string) {}
  }
  @RestController()
  class Loans {
    constructor(
      readonly mailer: Mailer,
      readonly environment: Environment,
      @Value('loan.days') readonly days: number,
      @Value('loan.fee', { type: 'number', defaultValue: '0.5' }) readonly fee,
      @Value('loan.renew', { defaultValue: false }) readonly renew
    ) {}

    @GetMapping() show() {
      return [this.mailer.host, this.days, this.fee, this.renew, this.environment.activeProfiles]
    }
  }
  const app = await start(t, { controllers: [Loans], initParameters: { 'mail.host': 'smtp', 'loan.days': '14' } })
  t.strictSame((await app.inject('/')).json(), ['smtp', 14, 0.5, false, ['default']])
  await t.rejects(
    start(t, { controllers: [Loans], requiredProperties: ['db.url'] }),
    /'db\.url' \(DB_URL\), 'loan\.days' \(LOAN_DAYS\), 'mail\.host' \(MAIL_HOST\)/
  )
})

t.test('profiles', async t => {
  @RestController()
  @Profile('dev')
  class Dev {
    @GetMapping() which() {
      return 'dev'
    }
  }
  @RestController()
  @Profile('!dev')
  class Live {
    @GetMapping() which() {
      return 'live'
    }
  }
  @Profile('dev')
  class Banner {
    postHandle(_request, reply) {
      reply.header('x-banner', 'dev')
    }
  }
  const answer = async options => {
    const { body, headers } = await (await start(t, { controllers: [Dev, Live], interceptors: [Banner], ...options })).inject('/')
    return [body, headers['x-banner']]
  }
  t.same(await answer({}), ['live', undefined])
  t.same(await answer({ profiles: 'dev' }), ['dev', 'dev'])
  setEnv(t, { PROFILES_ACTIVE: 'eu,dev' })
  t.same(await answer({}), ['dev', 'dev'])
})
