import t from 'tap'
import { get, start } from '../support/index.js'

const interceptor = { preHandle: (_, reply) => !reply.code(401) }

t.test('a method and a path are read however they are spaced', async t => {
  for (const include of ['GET a', 'GET  a', 'GET **', 'GET:/a', 'GET: /a', 'GET /a ', ' GET /a', 'PUT, GET a']) {
    const app = await start(t, { routes: [get('/a')], interceptors: [{ interceptor, include }] })
    t.equal((await app.inject('/a')).statusCode, 401, include)
  }
})

t.test('a relative path that looks like a method stays a path, with a warning', async t => {
  for (const include of ['GET', 'GET/a']) {
    const app = await start(t, { routes: [get(`/${include}`)], interceptors: [{ interceptor, include }] })
    t.equal((await app.inject(`/${include}`)).statusCode, 401)
    t.ok(app.logs.some(({ msg }) => msg.includes(`'${include}' is read as the path`)))
  }
})
