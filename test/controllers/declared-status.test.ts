import { GetMapping, ModelAndView, Res, RestController, Returns } from 'fastify-dispatcher'
import t from 'tap'
import { get, sleep, start } from '../support/index.js'

const USER = { type: 'object', properties: { name: { type: 'string' } } } as const
const user = () => ({ name: 'ada', password: 'secret' })
const NAME = '{"name":"ada"}'
const AROUND = { aroundHandle: (_request, _reply, _handler, next) => next() }
const forward = () => new ModelAndView('forward:/target')
const redirect = (_request, reply) => reply.redirect('/login')
const fail = () => Promise.reject(new RangeError('no'))
const target = get('/target', user, { returns: { 200: USER } })

async function answerOf(app, request) {
  const { statusCode, body } = await app.inject(request)
  return `${statusCode} ${body}`
}

for (const interceptors of [[], [AROUND]]) {
  const suffix = interceptors.length === 0 ? '' : ', under an aroundHandle'

  t.test(`a forward and a redirect have their own status${suffix}`, async t => {
    @RestController()
    class Users {
      @GetMapping('/method/forward') @Returns(201, USER) forward() {
        return forward()
      }
      @GetMapping('/method/redirect') @Returns(204) redirect(@Res() reply) {
        return reply.redirect('/login')
      }
    }
    const declared = { 201: USER, 204: null, 303: null }
    const routes = Object.entries(declared).flatMap(([status, schema]) =>
      Object.entries({ forward, redirect, view: () => new ModelAndView('redirect:/login') }).map(([name, handler]) =>
        get(`/${status}/${name}`, handler, { returns: { [status]: schema } })
      )
    )
    const part = get('/part', ({ dispatch }) => dispatch.include('/201/forward'))
    const app = await start(t, { interceptors, controllers: [Users], routes: [target, part, ...routes] })
    for (const from of ['method', 201, 204, 303]) {
      t.equal(await answerOf(app, `/${from}/forward`), `200 ${NAME}`)
      t.equal(await answerOf(app, `/${from}/redirect`), from === 303 ? '303 ' : '302 ')
    }
    t.same([await answerOf(app, '/201/view'), await answerOf(app, '/303/view')], ['302 ', '303 '])
    t.equal(await answerOf(app, '/part'), `200 ${NAME}`)
  })

  t.test(`the declared status is that of the handler's own answer${suffix}`, async t => {
    const cases = {
      later: [(_request, reply) => sleep(1).then(() => reply.send(user())), `201 ${NAME}`],
      serialized: [(_request, reply) => reply.send(reply.serialize(user())), `201 ${NAME}`],
      page: [() => new ModelAndView({ render: () => 'page' }), '201 page'],
      code: [(_request, reply) => reply.code(200).send('found'), '200 found'],
      status: [(_request, reply) => reply.status(200) && 'found', '200 found'],
      raw: [(_request, reply) => Object.assign(reply.raw, { statusCode: 403 }) && 'no', '403 no'],
      error: [(_request, reply) => reply.send(new Error('no')), '200 failed'],
      missing: [(_request, reply) => (reply.callNotFound(), reply), '200 elsewhere'],
      stale: [({ dispatch }) => (dispatch.checkNotModified({ etag: 'new' }) ? undefined : user()), '412 '],
      stopped: [user, '302 ']
    } as const
    const app = await start(t, {
      before: app => app.setErrorHandler((_error, _request, reply) => reply.send('failed')).setNotFoundHandler(() => 'elsewhere'),
      interceptors: [...interceptors, { include: '/stopped', interceptor: { postHandle: redirect } }],
      routes: [
        ...Object.entries(cases).map(([name, [handler]]) => get(`/${name}`, handler, { returns: { 201: USER } })),
        get('/part', ({ dispatch }) => dispatch.include('/later'))
      ]
    })
    for (const [name, [, expected]] of Object.entries(cases)) {
      t.equal(await answerOf(app, { url: `/${name}`, headers: { 'if-match': '"old"' } }), expected, name)
    }
    t.equal(await answerOf(app, '/part'), `200 ${NAME}`)
  })

  t.test(`so it is for an exception handler, and after a failure${suffix}`, async t => {
    for (const [handler, returns, expected] of [
      [(_error, _request, reply) => reply.redirect('/login'), undefined, '302 '],
      [(_error, _request, reply) => reply.redirect('/login'), { 409: USER }, '302 '],
      [(_error, _request, reply) => reply.send(user()), { 409: USER }, `409 ${NAME}`],
      [forward, { 409: USER }, `200 ${NAME}`],
      [() => 'mended', undefined, '200 mended']
    ]) {
      const routes = [target, get('/', fail, { returns: { 201: USER } })]
      const app = await start(t, { interceptors, routes, exceptionHandlers: [{ error: RangeError, handler, returns }] })
      t.equal(await answerOf(app, '/'), expected)
    }
  })
}
