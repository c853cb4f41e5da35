import { execFileSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import t from 'tap'
import { fromRoot, send } from '../support/index.js'
import { codeBlocks, read } from '../support/markdown.js'
import { launch } from '../support/processes.js'

const PAGE = 'docs/api-service.md'

t.test('the guide to an API service runs, with no packages but those that it installs', { timeout: 300_000 }, async t => {
  const folder = mkdtempSync(join(tmpdir(), 'fastify-dispatcher-guide-'))
  t.teardown(() => rmSync(folder, { recursive: true, force: true }))
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }')
  for (const name of [...read(PAGE).matchAll(/^npm install (?:--save-dev )?(.*)/gm)].flatMap(([, names]) => names.split(' '))) {
    const link = join(folder, 'node_modules', name)
    mkdirSync(dirname(link), { recursive: true })
    symlinkSync(name === 'fastify-dispatcher' ? fromRoot() : fromRoot(`node_modules/${name}`), link)
  }
  for (const code of codeBlocks(PAGE)) writeFileSync(join(folder, /^\/\/ (.*)/.exec(code)[1]), code)

  const args = ['--import', 'tsx', '--test', '--test-reporter=tap', 'notes.test.ts']
  t.match(execFileSync(process.execPath, args, { cwd: folder, env: {}, encoding: 'utf8' }), /# pass 2\n# fail 0/)

  const nested = `import { Database } from './database.js'
    const db = new Database()
    await db.transaction(() => db.transaction(async () => console.log(await db.query('select 1 as joined'))))
    await db.dispose()`
  writeFileSync(join(folder, 'nested.ts'), nested)
  t.match(execFileSync(process.execPath, ['--import', 'tsx', 'nested.ts'], { cwd: folder, env: {}, encoding: 'utf8', timeout: 100_000 }), /joined: 1/)

  writeFileSync(join(folder, 'tsconfig.json'), '{}')
  const env = { PORT: '0', TSX_TSCONFIG_PATH: join(folder, 'tsconfig.json') }
  const { match } = await launch(t, [process.execPath, '--import', 'tsx', join(folder, 'main.ts')], /:(\d+)\/notes .* (\S+)\n/, env)
  const [, port, token] = match
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' }
  t.has(await send(Number(port), { method: 'POST', url: '/notes', headers, body: '{"title":"First"}' }), {
    status: 201,
    text: '{"id":1,"title":"First"}'
  })
  const { paths } = JSON.parse((await send(Number(port), { url: '/openapi.json' })).text)
  t.same(Object.keys(paths['/notes'].post.responses), ['201', '400', '401', '409'])
})

t.test('the README links every page of the manual', async t => {
  t.same(
    readdirSync(fromRoot('docs')).filter(name => name.endsWith('.md') && !read('README.md').includes(`(docs/${name})`)),
    []
  )
})
