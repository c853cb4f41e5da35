import { STATUS_CODES } from 'node:http'
import {
  Controller,
  GetMapping,
  HttpStatus,
  MediaType,
  ProblemDetail,
  ResponseBodyAdvice,
  ResponseEntity,
  ResponseStatus,
  ResponseStatusError,
  ViewResolver
} from 'fastify-dispatcher'
import t from 'tap'
import { get, jsonViews, start } from '../support/index.js'

const TYPE = 'application/problem+json; charset=utf-8'
const PROBLEM = ProblemDetail.forStatusAndDetail(403, 'Too low', { title: 'Out of credit', balance: 30 }).setProperty('code', 'CREDIT')
const bodyAt = instance => ({ type: 'about:blank', title: 'Out of credit', status: 403, detail: 'Too low', instance, balance: 30, code: 'CREDIT' })
const throwing = error => () => {
  throw error
}

t.test('a problem is one answer, from wherever it is returned or thrown', async t => {
  @Controller()
  class Pages {
    @GetMapping('/page') @ResponseStatus(201) page() {
      return PROBLEM
    }
  }
  const schema = { response: { '4xx': { type: 'object', properties: { detail: { type: 'string' } } } } }
  const routes = [
    get('/returned', async () => PROBLEM, { schema, produces: ['text/html'] }),
    get('/thrown', throwing(PROBLEM), { schema }),
    get('/cause', throwing(new Error('outer', { cause: PROBLEM }))),
    get('/entity', () => ResponseEntity.of(PROBLEM)),
    get('/handled', throwing(new RangeError())),
    get('/handled-entity', throwing(new URIError())),
    get('/rethrown', throwing(new TypeError())),
    get('/pre'),
    get('/post')
  ]
  for (const problemDetails of [true, false]) {
    const app = await start(t, {
      problemDetails,
      routes,
      controllers: [Pages],
      provide: [[ResponseBodyAdvice, { beforeBodyWrite: data => ({ data }) }]],
      interceptors: [
        { interceptor: { preHandle: throwing(PROBLEM) }, include: ['/pre'] },
        { interceptor: { postHandle: throwing(PROBLEM) }, include: ['/post'] }
      ],
      exceptionHandlers: [
        { error: RangeError, handler: () => PROBLEM },
        { error: URIError, handler: () => ResponseEntity.status(403).body(PROBLEM) },
        { error: TypeError, handler: throwing(PROBLEM) }
      ]
    })
    for (const path of [...routes.map(each => each.path), '/page']) {
      const response = await app.inject({ url: `${path}?secret`, headers: { accept: 'text/html' } })
      t.strictSame([response.statusCode, response.headers['content-type'], response.json()], [403, TYPE, bodyAt(path)], path)
    }
    t.same(app.logs, [])
  }
})

t.test('an entity gives it headers, and its status', async t => {
  const problem = new ProblemDetail(429, 'Slow down', { headers: { 'x-own': '1' } })
  const app = await start(t, { routes: [get('/', () => ResponseEntity.status(503).header('retry-after', 5).body(problem))] })
  const response = await app.inject('/')
  t.match(response, { statusCode: 503, headers: { 'retry-after': '5', 'x-own': '1', 'content-type': TYPE } })
  t.match(response.json(), { status: 503, title: 'Service Unavailable', detail: 'Slow down' })
})

t.test('only a thrown one meets exception handlers and error pages', async t => {
  const routes = [get('/returned', () => PROBLEM), get('/thrown', throwing(PROBLEM))]
  const handled = await start(t, { routes, exceptionHandlers: [{ error: ResponseStatusError, handler: () => 'handled' }] })
  t.same([(await handled.inject('/returned')).statusCode, (await handled.inject('/thrown')).body], [403, 'handled'])
  const paged = await start(t, { routes, views: { errorPages: 'error' }, provide: [[ViewResolver, jsonViews]] })
  const browse = async url => (await paged.inject({ url, headers: { accept: 'text/html' } })).json()
  t.same(await browse('/returned'), bodyAt('/returned'))
  t.same(await browse('/thrown'), { view: 'error/403', model: bodyAt('/thrown') })
})

t.test('its members', async t => {
  const problem = ProblemDetail.forStatus(404).setType(new URL('https://example.com/gone')).setTitle('T').setDetail('D').setInstance('/i')
  problem
    .setProperty('__proto__', { own: true })
    .setProperty('big', 2n ** 64n)
    .setProperty('tags', new Set(['a']))
  const app = await start(t, { routes: [get('/', () => problem), get('/within', () => ({ results: [ProblemDetail.forStatus(409)] }))] })
  t.equal(
    (await app.inject('/')).body,
    '{"type":"https://example.com/gone","title":"T","status":404,"detail":"D","instance":"/i","__proto__":{"own":true},"big":18446744073709551616,"tags":["a"]}'
  )
  t.strictSame((await app.inject('/within')).json(), { results: [{ type: 'about:blank', title: 'Conflict', status: 409 }] })
  t.throws(() => problem.setProperty('status', 'open'), /another name/)
  t.throws(() => ProblemDetail.forStatusAndDetail(400, 'x', { title: 7 }), /title of a ProblemDetail must be a string/)
  t.throws(() => ProblemDetail.forStatus(42), /from 200 to 599/)
})

t.test('the constants are plain values', async t => {
  t.same(new Set(Object.values(HttpStatus)), new Set(Object.keys(STATUS_CODES).map(Number)))
  t.strictSame([HttpStatus.CREATED, HttpStatus.UNPROCESSABLE_ENTITY, HttpStatus.UNPROCESSABLE_CONTENT], [201, 422, 422])
  const handler = () => ResponseEntity.status(HttpStatus.ACCEPTED).body('a,b')
  const app = await start(t, { routes: [get('/', handler, { produces: [MediaType.TEXT_CSV] })] })
  t.match(await app.inject('/'), { statusCode: 202, headers: { 'content-type': /^text\/csv/ } })
  t.equal(MediaType.APPLICATION_PROBLEM_JSON, 'application/problem+json')
})
