import { existsSync, readFileSync } from 'node:fs'
import { dirname, relative, resolve } from 'node:path'
import ts from 'typescript'

const imports = new Map()

const locate = (from, specifier) => resolve(dirname(from), specifier.replace(/\.js$/, '.ts'))

function importsOf(file) {
  if (!imports.has(file)) {
    const found = existsSync(file) ? ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles : []
    imports.set(
      file,
      found.filter(({ fileName }) => fileName.startsWith('.')).map(({ fileName }) => locate(file, fileName))
    )
  }
  return imports.get(file)
}

function pathBetween(from, to, seen = new Set()) {
  if (from === to) return [to]
  if (seen.has(from)) return undefined
  seen.add(from)
  for (const next of importsOf(from)) {
    const rest = pathBetween(next, to, seen)
    if (rest !== undefined) return [from, ...rest]
  }
  return undefined
}

/** An ESLint rule. The published ones skip `import type`, which ties files together for a reader just as much. */
export default {
  meta: { type: 'problem', schema: [] },
  create: context => ({
    'ImportDeclaration, ExportAllDeclaration, ExportNamedDeclaration[source]'(node) {
      if (!node.source.value.startsWith('.')) return
      const circle = pathBetween(locate(context.filename, node.source.value), context.filename)
      if (circle === undefined) return
      context.report({
        node,
        message: `Imports run in a circle: ${circle.map(file => relative(context.cwd, file)).join(' -> ')}`
      })
    }
  })
}
