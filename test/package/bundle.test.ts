import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { build } from 'esbuild'
import t from 'tap'
import { fromRoot, multipart, MULTIPART, send } from '../support/index.js'
import { launch } from '../support/processes.js'

// Outside the repository, so that none of its packages can be found.
const scratch = mkdtempSync(join(tmpdir(), 'fastify-dispatcher-bundle-'))
t.teardown(() => rmSync(scratch, { recursive: true, force: true }))

const contents = `
  import Fastify from 'fastify'
  import { fastifyDispatcher } from 'fastify-dispatcher'
  const routes = [{ path: '/', handler: async ({ dispatch }) => (await dispatch.multipart()).files }]
  Fastify().register(fastifyDispatcher, { routes }).listen({ port: 0, host: '127.0.0.1' }).then(console.log)`

// Fastify's own require() calls need this in an ES module.
const REQUIRE = "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);"

const absent = {
  name: 'absent peers',
  setup: ({ onResolve }) => onResolve({ filter: /^@fastify\/(busboy|send)$/ }, ({ path }) => ({ path, external: true }))
}

for (const [format, extension] of Object.entries({ cjs: 'cjs', esm: 'mjs' })) {
  t.test(`a bundle in ${format} serves an upload`, async t => {
    const upload = async (name, plugins) => {
      const outfile = join(scratch, `${name}.${extension}`)
      const banner = { js: format === 'esm' ? REQUIRE : '' }
      await build({ stdin: { contents, resolveDir: fromRoot() }, bundle: true, platform: 'node', format, outfile, banner, plugins })
      const { match } = await launch(t, [process.execPath, outfile], /:(\d+)\n/)
      return send(Number(match[1]), { method: 'POST', url: '/', headers: { 'content-type': MULTIPART }, body: multipart(['f', 'abc', 'a.txt']) })
    }
    t.match(await upload('whole', []), { status: 200, text: '"size":3' })
    t.match(await upload('bare', [absent]), { status: 500, text: 'npm install @fastify/busboy' })
  })
}
