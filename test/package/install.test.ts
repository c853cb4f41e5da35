import { execFileSync } from 'node:child_process'
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { fromRoot, send } from '../support/index.js'
import { codeBlocks, read } from '../support/markdown.js'
import { launch } from '../support/processes.js'

// Outside the repository, so that none of its packages can be found.
const scratch = mkdtempSync(join(tmpdir(), 'fastify-dispatcher-install-'))
t.teardown(() => rmSync(scratch, { recursive: true, force: true }))

const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(NODE_OPTIONS|TAP|_TAPJS|npm_(package|lifecycle|config_(local_)?prefix))/.test(name))
)
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] })

const onAnyPort = code => code.replace(/await app\.listen\(.*\)/, "console.log(await app.listen({ port: 0, host: '127.0.0.1' }))")
const example = onAnyPort(codeBlocks('README.md')[1])
const required = example.replace(/import (.*) from (.*)/g, 'const $1 = require($2)')
const PROGRAMS = {
  'named.mjs': example,
  'default.mjs': example.replace('{ fastifyDispatcher, ', 'fastifyDispatcher, { '),
  'required.cjs': `async function main () {\n${required}}\nmain()`,
  'whole.cjs': `async function main () {\n${required.replace('register(fastifyDispatcher', "register(require('fastify-dispatcher')")}}\nmain()`,
  'strict.mts': example
}

// From a copy without the `prepare` script, which would remove the build from under the other tests.
const copy = mkdtempSync(join(tmpdir(), 'fastify-dispatcher-pack-'))
t.teardown(() => rmSync(copy, { recursive: true, force: true }))
cpSync(fromRoot(), copy, { recursive: true, filter: path => !/node_modules|\.(git|tap|build)$/.test(path.slice(fromRoot().length)) })
run(copy, 'npm', 'pkg', 'delete', 'scripts.prepare')
run(copy, 'npm', 'pack', '--pack-destination', scratch)
const tarball = join(scratch, readdirSync(scratch)[0])

t.test('the tarball passes publint and arethetypeswrong', async t => {
  t.doesNotThrow(() => run(fromRoot(), 'npx', 'publint', '--strict', tarball))
  t.doesNotThrow(() => run(fromRoot(), 'npx', 'attw', tarball))
  t.same(
    run(scratch, 'tar', '-tzf', tarball)
      .split('\n')
      .filter(path => path !== '' && !/^package\/dist\/.*\.(m?js|d\.m?ts)$/.test(path))
      .sort(),
    ['package/LICENSE', 'package/README.md', 'package/package.json']
  )
})

for (const [name, source] of Object.entries({ tarball, git: `git+${pathToFileURL(fromRoot())}` })) {
  t.test(`the README's example, installed from ${name} in an empty folder`, async t => {
    const folder = join(scratch, name)
    mkdirSync(folder)
    writeFileSync(join(folder, 'package.json'), '{ "private": true }')
    run(folder, 'npm', 'install', '--no-audit', '--no-fund', source, 'fastify', 'tsyringe', 'typescript@5.9', '@types/node@20')
    t.same(
      readdirSync(join(folder, 'node_modules/@fastify')).filter(name => ['send', 'busboy'].includes(name)),
      [],
      'no optional peer is there'
    )
    for (const [file, code] of Object.entries(PROGRAMS)) writeFileSync(join(folder, file), code)
    run(folder, 'npx', 'tsc', '--strict', '--module', 'nodenext', '--target', 'es2022', 'strict.mts')

    for (const file of Object.keys(PROGRAMS)) {
      const { match, stop } = await launch(t, [process.execPath, join(folder, file.replace('.mts', '.mjs'))], /:(\d+)\n/)
      const call = headers => send(Number(match[1]), { url: '/api/books/7', headers })
      t.match([await call({}), await call({ authorization: 'yes' })], [{ status: 401 }, { status: 200, text: '{"id":"7"' }], file)
      await stop()
    }

    for (const [options, peer] of [
      ["resources: { path: '/**', locations: '.' }", 'send'],
      ['multipart: true', 'busboy']
    ]) {
      const program = `require('fastify')().register(require('fastify-dispatcher'), { ${options} }).ready().catch(error => console.log(error.message))`
      t.match(run(folder, process.execPath, '-e', program), `Run: npm install @fastify/${peer}`)
    }
  })
}

t.test("Getting started, followed to the letter, and the README's controller", async t => {
  const folder = join(scratch, 'started')
  mkdirSync(folder)
  const page = 'docs/getting-started.md'
  for (const line of /```sh\n([^]*?)\n```/.exec(read(page))[1].split('\n')) {
    run(folder, ...line.split(' ').map(word => (word === 'fastify-dispatcher' ? tarball : word)))
  }
  for (const code of codeBlocks(page)) writeFileSync(join(folder, /^\/\/ (.*)/.exec(code)[1]), code)
  writeFileSync(join(folder, 'readme.ts'), onAnyPort(codeBlocks('README.md')[0]))
  t.match(run(folder, 'npx', 'tsx', '--test', '--test-reporter=tap', 'books.test.ts'), /# pass 2\n# fail 0/)
  for (const file of ['server.ts', 'readme.ts']) {
    const command = [process.execPath, '--import', pathToFileURL(require.resolve('tsx', { paths: [folder] })).href, join(folder, file)]
    const { match } = await launch(t, command, /:(\d+)\n/, { PORT: '0' })
    t.equal((await send(Number(match[1]), { url: '/books/1', headers: { authorization: 'me' } })).text, '{"id":1,"title":"Emma"}', file)
  }
})
