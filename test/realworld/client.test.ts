import assert from 'node:assert/strict'
import { mkdirSync, writeFileSync } from 'node:fs'
import Fastify from 'fastify'
import t from 'tap'
import ts from 'typescript'
import { fromRoot } from '../support/index.js'
import { serveRealWorld } from '../support/processes.js'

/** Fastify's validator, told to change nothing. It is made for the first route that has a schema. */
async function exactCompiler() {
  const customOptions = { coerceTypes: false, removeAdditional: false, useDefaults: false, strict: false }
  const app = Fastify({ ajv: { customOptions } }).post('/', { schema: { body: { type: 'object' } } }, () => {})
  await app.ready()
  return app.validatorCompiler
}

/** Fails a call whose status, media type or body the document does not list, and notes each answer in `seen`. */
async function checkAgainst(document, seen) {
  const compile = await exactCompiler()
  return {
    async onResponse({ request, schemaPath, response }) {
      const { operationId, responses } = document.paths[schemaPath][request.method.toLowerCase()]
      const answer = `${operationId} ${response.status}`
      // Only what the dispatcher refuses by itself may be left to the range.
      const listed = responses[[400, 415].includes(response.status) ? '4XX' : response.status]
      assert.ok(listed, `${answer} is not listed`)
      seen.add(answer)
      const text = await response.clone().text()
      if (listed.content === undefined) return assert.equal(text, '', answer)
      const { schema } = listed.content[response.headers.get('content-type').split(';')[0]]
      const validate = compile({ schema: { ...schema, components: document.components } })
      assert.ok(validate(JSON.parse(text)), `${answer}: ${JSON.stringify(validate.errors)}`)
    }
  }
}

async function typeErrorsOfStory(document) {
  const { default: openapiTS, astToString } = await import('openapi-typescript')
  const types = fromRoot('.build/realworld/api.d.ts')
  mkdirSync(fromRoot('.build/realworld'), { recursive: true })
  writeFileSync(types, astToString(await openapiTS(structuredClone(document))))
  const program = ts.createProgram([fromRoot('test/realworld/story.mts')], {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node16,
    types: ['node'],
    paths: { 'realworld-api': [types] }
  })
  return ts.getPreEmitDiagnostics(program).map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '))
}

t.setTimeout(180_000)
t.test('RealWorld, through a client that is generated from its document', { timeout: 180_000 }, async t => {
  const { port, child, exited, match } = await serveRealWorld(t, { LOG_LEVEL: 'warn' })
  t.match(match.input, /^RealWorld's API/, 'it starts without a warning')
  const baseUrl = `http://127.0.0.1:${port}`
  const document = await (await fetch(`${baseUrl}/docs/json`)).json()
  const operations = Object.entries(document.paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, each]) => ({ path, method, ...each }))
  )

  const { Validator } = await import('@seriousme/openapi-schema-validator')
  t.same(await new Validator().validate(structuredClone(document)), { valid: true })
  t.same(await typeErrorsOfStory(document), [], 'the calls type-check, and the wrong ones do not')

  const seen = new Set()
  const check = await checkAgainst(document, seen)
  const tags = body => check.onResponse({ request: { method: 'GET' }, schemaPath: '/api/tags', response: Response.json(body) })
  await t.rejects(tags({ tags: [1] }), /must be string/, 'the check sees a wrong type')
  await t.rejects(tags({ tags: [], id: 1 }), /additional properties/, 'and a member too many')
  seen.clear()

  const { tell } = await import('./story.mjs')
  await tell(baseUrl, check, (name, run) => t.test(name, t => t.resolves(run())))

  await t.test('a stranger is kept out of exactly those operations that demand a token', async t => {
    const { default: createClient } = await import('openapi-fetch')
    const stranger = createClient({ baseUrl })
    stranger.use(check)
    const open = []
    for (const { path, method, operationId, security = [{}] } of operations) {
      const { error } = await stranger.request(method, path, { params: { path: { slug: 'any', username: 'ada', id: 1 } } })
      if (security.every(each => 'Token' in each)) t.same(error, { errors: { token: ['is missing'] } }, operationId)
      else if (error?.errors.token === undefined) open.push(`${method} ${path}`)
    }
    t.same(open.sort(), [
      'get /api/articles',
      'get /api/articles/{slug}',
      'get /api/articles/{slug}/comments',
      'get /api/profiles/{username}',
      'get /api/tags',
      'post /api/users',
      'post /api/users/login'
    ])
  })

  await t.test('a front end on another origin may call each operation', async t => {
    for (const { path, method, operationId } of operations) {
      const headers = {
        origin: 'https://front.example',
        'access-control-request-method': method.toUpperCase(),
        'access-control-request-headers': 'authorization'
      }
      const response = await fetch(baseUrl + path.replace(/\{\w+\}/g, '1'), { method: 'OPTIONS', headers })
      t.same([response.status, response.headers.get('access-control-allow-origin')], [200, '*'], operationId)
    }
  })

  const declared = operations.flatMap(({ operationId, responses }) => Object.keys(responses).map(status => `${operationId} ${status}`))
  t.equal(operations.length, 19)
  t.same(
    declared.filter(answer => / (2..|403|404)$/.test(answer) && !seen.has(answer)),
    [],
    'each success, each 403 and each 404 of the document has been seen'
  )

  child.kill('SIGTERM')
  t.same(await exited, [0, null], 'it stops cleanly')
})
