import { Client } from 'pg'
import t from 'tap'
import { send, until } from '../support/index.js'
import { startPostgres } from '../support/postgres.js'
import { serveRealWorld } from '../support/processes.js'

const FAILED = { status: 500, body: { errors: { server: ['failed'] } } }
const account = (username, email = `${username}@example.com`) => ({ user: { username, email, password: 'correct horse' } })
const draft = (title, tagList) => ({ article: { title, description: 'In short', body: 'At length', tagList } })

t.test('two RealWorld processes on one PostgreSQL', async t => {
  const postgres = await startPostgres(t)
  const env = { DATABASE_URL: postgres.url }
  // At once, so that both find an empty database.
  const servers = await Promise.all([serveRealWorld(t, env), serveRealWorld(t, env)])
  const [first, second] = servers

  const connect = async () => {
    const client = new Client(postgres.url).on('error', () => {})
    await client.connect()
    return client
  }
  const rows = async text => {
    const client = await connect()
    return (await client.query(text).finally(() => client.end())).rows
  }
  const count = async from => (await rows(`select count(*)::integer from ${from}`))[0].count

  let token
  const call = async ({ port }, method, path, body) => {
    const headers = { ...(body && { 'content-type': 'application/json' }), ...(token && { authorization: `Token ${token}` }) }
    const { status, text } = await send(port, { method, url: `/api${path}`, headers, body: body && JSON.stringify(body) })
    return { status, body: text === '' ? undefined : JSON.parse(text) }
  }
  const atOnce = (times, request) => Promise.all(Array.from({ length: times }, (_, index) => request(servers[index % 2], index)))

  await t.test("they migrate once, and take each other's tokens", async t => {
    t.same([await count('kysely_migration'), await count('secrets')], [3, 1])
    token = (await call(first, 'POST', '/users', account('ada'))).body.user.token
    t.match(await call(second, 'GET', '/user'), { status: 200, body: { user: { username: 'ada' } } })
  })

  await t.test('concurrent sign-ups give one user, and clean refusals', async t => {
    for (const [field, accountOf] of Object.entries({
      username: index => account('bob', `bob${index}@example.com`),
      email: index => account(`eve${index}`, 'eve@example.com')
    })) {
      const answers = await atOnce(12, (server, index) => call(server, 'POST', '/users', accountOf(index)))
      const refusal = { status: 409, body: { errors: { [field]: ['has already been taken'] } } }
      t.strictSame(
        answers.filter(({ status }) => status !== 201),
        Array(11).fill(refusal),
        field
      )
    }
    t.equal(await count('users'), 3)
    const hashes = (await rows('select password_hash from users')).map(row => row.password_hash)
    t.equal(new Set(hashes).size, 3, 'one password has three hashes')
    t.notMatch(hashes.join(), 'horse')
  })

  await t.test('a sign-up holds no connection while its password is hashed', async t => {
    let waiting = 30
    const burst = Promise.all(Array.from({ length: waiting }, () => call(first, 'POST', '/users', account('bob')).finally(() => waiting--)))
    await until(() => waiting < 30)
    t.equal((await call(first, 'GET', '/tags')).status, 200)
    t.ok(waiting > 15, 'a read has not waited for the pool')
    t.same(new Set((await burst).map(({ status }) => status)), new Set([409]))
  })

  await t.test("two users who take each other's name at once are refused", async t => {
    const blocker = await connect()
    await blocker.query("begin; update users set username = 'bob2' where username = 'bob'")
    const rename = call(first, 'PUT', '/user', { user: { username: 'bob' } })
    await until(async () => (await count("pg_stat_activity where wait_event_type = 'Lock'")) === 1)
    await blocker.query("update users set username = 'ada' where username = 'bob2'").catch(() => {})
    await blocker.query('rollback').finally(() => blocker.end())
    t.equal((await rename).status, 409)
  })

  await t.test('a failed write leaves no row', async t => {
    await rows(`
      create function refuse() returns trigger language plpgsql as 'begin raise ''a secret reason''; end';
      create trigger at_once before insert on tags for each row when (new.name = 'statement') execute function refuse();
      create constraint trigger at_commit after insert on tags initially deferred for each row when (new.name = 'commit') execute function refuse()`)
    const { article } = (await call(first, 'POST', '/articles', draft('Kept', ['kept']))).body
    for (const failure of ['statement', 'commit']) {
      t.strictSame(await call(first, 'POST', '/articles', draft('Lost', ['lost', failure])), FAILED, `a failed ${failure}`)
      t.strictSame(await call(second, 'PUT', `/articles/${article.slug}`, draft('Changed', [failure])), FAILED)
    }
    t.same([await count('articles'), await count('tags')], [1, 1])
    t.strictSame((await call(second, 'GET', `/articles/${article.slug}`)).body, { article })
    t.equal(await count("pg_stat_activity where state like 'idle in transaction%'"), 0)
  })

  await t.test('concurrent writes to one article take turns', async t => {
    const path = `/articles/${(await call(first, 'POST', '/articles', draft('Busy'))).body.article.slug}`
    const edits = await atOnce(30, (server, index) => call(server, 'PUT', path, { article: { tagList: ['shared', `tag${index}`] } }))
    t.same(new Set(edits.map(({ status }) => status)), new Set([200]))
    t.equal((await call(second, 'GET', path)).body.article.tagList.length, 2)

    const answers = await atOnce(20, (server, index) =>
      index === 10 ? call(server, 'DELETE', path) : call(server, 'POST', `${path}/comments`, { comment: { body: 'In time?' } })
    )
    t.same(
      answers.filter(({ status }) => ![201, 404].includes(status)),
      [{ status: 204, body: undefined }]
    )
    t.equal(await count('comments'), 0)
  })

  await t.test('both outlive a restart of the database in the middle of a write', async t => {
    const blocker = await connect()
    await blocker.query('begin; lock table tags')
    const write = call(first, 'POST', '/articles', draft('Interrupted', ['lost']))
    await until(async () => (await count("pg_stat_activity where wait_event_type = 'Lock'")) === 1)
    await postgres.stop()
    t.strictSame([await write, await call(second, 'GET', '/tags')], [FAILED, FAILED])
    await postgres.start()
    for (const server of servers) t.strictSame(await call(server, 'GET', '/tags'), { status: 200, body: { tags: ['kept'] } })
    t.equal(await count('articles'), 1)
  })

  await t.test('JWT_SECRET replaces the stored key, unless it could be guessed', async t => {
    const keyed = await serveRealWorld(t, { ...env, JWT_SECRET: 'k'.repeat(32) })
    t.equal((await call(keyed, 'GET', '/user')).status, 401)
    await t.rejects(serveRealWorld(t, { ...env, JWT_SECRET: 'secret' }), /ended early/)
  })

  for (const { child, exited } of servers) {
    child.kill('SIGTERM')
    t.same(await exited, [0, null], 'it stops cleanly')
  }
})
