import t from 'tap'
import { cookieJar, FORM, send, sleep, until } from '../support/index.js'
import { findProgram, freePort, launch, serveExample } from '../support/processes.js'

t.test('two processes on one Redis', async t => {
  const redisPort = await freePort()
  const command = [
    findProgram('redis-server'),
    '--bind',
    '127.0.0.1',
    '--port',
    `${redisPort}`,
    '--dir',
    t.testdir(),
    '--appendonly',
    'yes',
    '--appendfsync',
    'always'
  ]
  const startRedis = () => launch(t, command, /Ready to accept connections/)
  let redis = await startRedis()
  const env = { REDIS_URL: `redis://127.0.0.1:${redisPort}` }
  const [first, second] = await Promise.all([serveExample(t, env), serveExample(t, env)])

  const jar = cookieJar()
  const visit = async ({ port }, url, body) => {
    const response = await send(port, {
      url,
      body,
      method: body ? 'POST' : 'GET',
      headers: { ...jar.headers(), ...(body && { 'content-type': FORM }) }
    })
    jar.keep(response.headers)
    return response
  }
  // The deadline only tells failing from hanging.
  const answer = request => Promise.race([request.then(({ status }) => status), sleep(5000, 'no answer', { ref: false })])
  const signIn = 'username=reader&password=library'

  await t.test('a flash written by one is delivered once by the other', async t => {
    t.equal((await visit(first, '/user/login', signIn)).status, 302)
    t.equal((await visit(first, '/books', 'title=Emma&author=Jane+Austen&year=1815')).headers.location, '/books')
    t.match((await visit(second, '/books')).text, '“Emma” is on the shelves.')
    for (const server of [second, first]) {
      const { status, text } = await visit(server, '/books')
      t.same([status, text.includes('class="notice"')], [200, false])
    }
  })

  await t.test('with Redis stopped, sessions fail, and they recover when it is back', async t => {
    await redis.stop()
    t.equal(await answer(visit(first, '/books')), 503, 'reading a session')
    t.equal(
      await answer(send(second.port, { method: 'POST', url: '/user/login', body: signIn, headers: { 'content-type': FORM } })),
      503,
      'making one'
    )
    t.equal(await answer(visit(first, '/health')), 200, 'a route without sessions')
    t.equal(await answer(send(first.port, { url: '/user/login' })), 200, 'a stranger on the login page')
    redis = await startRedis()
    for (const server of [first, second]) await until(async () => (await visit(server, '/books')).status === 200)
    t.match((await visit(first, '/books')).text, 'Sign out', 'the same session')
  })

  await t.test('with Redis frozen, too', async t => {
    redis.child.kill('SIGSTOP')
    t.equal(await answer(visit(first, '/books')), 503)
    redis.child.kill('SIGCONT')
    t.equal(await answer(visit(first, '/books')), 200)
  })
  await redis.stop()
})
