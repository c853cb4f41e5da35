import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import t from 'tap'
import ts from 'typescript'
import { fromRoot } from '../support/index.js'
import { codeBlocks, PAGES, read } from '../support/markdown.js'

/** What a page's code may use without introducing it: `app`, `container`, and the exports. */
function withContext(code) {
  const declared = name => new RegExp(`import [^\\n]*\\b${name}\\b|(const|class|function) ${name}\\b`).test(code)
  const ours = [...read('dist/lib/index.d.ts').matchAll(/\{([^}]*)\}/g)].flatMap(([, names]) => names.match(/\w+/g))
  const used = [...new Set(ours)].filter(
    name => !['as', 'type', 'default'].includes(name) && new RegExp(`\\b${name}\\b`).test(code) && !declared(name)
  )
  return [
    /from 'fastify-dispatcher'/.test(code) ? '' : `import { ${used} } from 'fastify-dispatcher'`,
    declared('container') ? '' : "import { container } from 'tsyringe'",
    declared('app') ? '' : "declare const app: import('fastify').FastifyInstance",
    code
  ].join('\n')
}

t.test('the code in the docs type-checks', async t => {
  const folder = fromRoot('.build/docs')
  mkdirSync(folder, { recursive: true })
  // Blocks that start with a file name import each other, and some await at the top level.
  writeFileSync(`${folder}/package.json`, '{ "type": "module" }')
  const blocks = PAGES.flatMap(page =>
    codeBlocks(page).map((code, index) => ({
      code,
      file: `${folder}/${/^\/\/ (\S+\.ts)\n/.exec(code)?.[1] ?? `${page.replace(/\W/g, '-')}-${index}.mts`}`
    }))
  )
  const files = blocks.map(({ code, file }) => writeFileSync(file, withContext(code)) ?? file)
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    experimentalDecorators: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node16,
    types: ['node'],
    paths: { 'fastify-dispatcher': [fromRoot('dist/lib/index.d.mts')], 'fastify-dispatcher/testing': [fromRoot('dist/lib/testing.d.mts')] }
  }
  const problems = ts.getPreEmitDiagnostics(ts.createProgram(files, options))
  t.same(
    problems.map(({ file, messageText }) => `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`),
    [],
    `${files.length} blocks`
  )
})

t.test('the recipes are shown as they are tested', async t => {
  t.same(
    codeBlocks('docs/recipes.md'),
    ['xml', 'typed-client'].map(name => read(`examples/recipes/${name}.ts`))
  )
})

t.test('links lead somewhere', async t => {
  const anchors = page =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-')
    )
  const broken = PAGES.flatMap(page =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)]
      .filter(([, path, anchor]) => {
        const target = path === '' ? page : `${dirname(page)}/${path}`
        return !existsSync(fromRoot(target)) || (anchor !== undefined && !anchors(target).includes(anchor))
      })
      .map(([link]) => `${page} ${link}`)
  )
  t.same(broken, [])
})

t.test('every option and every error code is listed', async t => {
  const options = [...read('lib/setup/options.ts').matchAll(/^ {2}readonly (\w+)/gm)].map(([, name]) => name)
  t.same(
    options.filter(name => !read('docs/options.md').includes(`\`${name}\``)),
    []
  )
  const source = readdirSync(fromRoot('lib'), { recursive: true })
    .filter(name => name.endsWith('.ts'))
    .map(name => read(`lib/${name}`))
    .join('')
  const codes = [...source.matchAll(/(?:(?:DispatcherError|ConfigurationError|super)\(\s*'|'DISPATCHER_)([A-Z_]{4,})'/g)].map(([, code]) => code)
  t.same(
    [...new Set(codes)].filter(code => !read('docs/errors.md').includes(`${code}\``)),
    [],
    `${codes.length} codes`
  )
})
