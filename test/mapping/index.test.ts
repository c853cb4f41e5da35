import { deepStrictEqual } from 'node:assert'
import fc from 'fast-check'
import Fastify from 'fastify'
import { fastifyDispatcher } from 'fastify-dispatcher'
import t from 'tap'

const PARTS = ['a', 'a', 'b', 'ab', 'A', '', 'a b', 'a:b', '*', '**', '{}', '{}', '{*}', '{:\\d+}', 'a*', '?', '*.js', '{}-{}', '{}.js']
const SEGMENTS = ['a', 'a', 'b', 'ab', 'A', '', 'a%20b', 'a:b', '%61', '7', 'x-y-z', 'a.js', 'a;v=1', 'a%2Fb', '..', '*']

const pattern = fc.array(fc.constantFrom(...PARTS), { minLength: 1, maxLength: 4 }).map(parts => {
  let count = 0
  return `/${parts.join('/')}`.replace(/\{(\*?)/g, (_, star) => `{${star}v${count++}`)
})
const url = fc.array(fc.constantFrom(...SEGMENTS), { minLength: 1, maxLength: 5 }).map(segments => `/${segments.join('/')}`)
const patterns = maxLength => fc.uniqueArray(pattern, { maxLength })

/** The plain way, written apart from the library's: one backtracking regex over segments joined by a line break. */
function match(pattern, url, flags) {
  const parts = pattern.split('/').slice(1)
  const source = parts
    .map((part, index) => {
      if (part === '**') return '(?:\n.*)*'
      if (part.startsWith('{*')) return `(?<${part.slice(2, -1)}>(?:\n.*)*)`
      const body = part.replace(/\{(\w+)(?::(.*?))?\}|[*?.]/g, (token, name, regex) =>
        name ? `(?<${name}>${regex ?? '.*'})` : { '*': '.*', '?': '.', '.': '\\.' }[token]
      )
      return part === '' || (part === '*' && index === parts.length - 1) ? `\n${body}` : `\n(?=.)${body}`
    })
    .join('')
  const path = url
    .split('/')
    .map(segment => decodeURIComponent(segment.split(';')[0]))
    .join('\n')
  const found = new RegExp(`^${source}$`, flags).exec(path)
  return found && Object.fromEntries(Object.entries(found.groups ?? {}).map(([name, value]) => [name, value.replaceAll('\n', '/')]))
}

/** Lower is more specific. */
function specificity(pattern) {
  const span = /\/(\*\*|\{\*\w+\})(?=\/|$)/g
  const rest = pattern.replace(span, '~')
  const length = rest.replace(/\{.*?\}/g, '~').length
  const score = rest.split('{').length - 1 + 100 * (rest.match(/(?<!\.)\*/g) ?? []).length
  return [Number(/[{*?]/.test(pattern)), Number(rest !== pattern), rest === pattern ? 0 : -length, score, -length]
}

function compare(a, b) {
  const theirs = specificity(b)
  return (
    specificity(a)
      .map((value, index) => value - theirs[index])
      .find(Boolean) ?? 0
  )
}

for (const caseSensitive of [true, false]) {
  t.test(`the index and the precomputed interceptors equal a plain scan (caseSensitive: ${caseSensitive})`, async t => {
    const flags = caseSensitive ? '' : 'i'
    const filters = fc.array(fc.record({ include: patterns(2), exclude: patterns(2) }), { maxLength: 4 })
    let chosen = 0
    await fc.assert(
      fc.asyncProperty(
        fc.uniqueArray(pattern, { minLength: 6, maxLength: 20 }),
        filters,
        fc.array(url, { minLength: 60 }),
        async (paths, filters, urls) => {
          const app = Fastify({ routerOptions: { caseSensitive } })
          await app.register(fastifyDispatcher, {
            routes: paths.map(path => ({ path, name: path, handler() {} })),
            interceptors: filters.map((filter, index) => ({ ...filter, interceptor: { name: `${index}` } }))
          })
          await app.ready()
          for (const url of urls) {
            const matches = pattern => match(pattern, url, flags) !== null
            const matching = paths.filter(matches).sort(compare)
            const isTie = matching.length > 1 && compare(matching[0], matching[1]) === 0
            const best = isTie ? undefined : matching[0]
            const applying = filters.flatMap(({ include, exclude }, index) =>
              !exclude.some(matches) && (include.length === 0 || include.some(matches)) ? `${index}` : []
            )
            const { handler, variables, interceptors, refusal, rivals } = app.dispatchers.get('dispatcher').explain({ url })
            deepStrictEqual(
              { url, handler, variables, interceptors, status: refusal?.status, rivals: rivals.map(rival => rival.handler).sort() },
              {
                url,
                handler: best ?? null,
                variables: best ? match(best, url, flags) : {},
                interceptors: best ? applying : [],
                status: best ? undefined : isTie ? 500 : 404,
                rivals: matching.filter(path => path !== best).sort()
              }
            )
            chosen += Number(best !== undefined)
          }
          await app.close()
        }
      ),
      { seed: 20260101, numRuns: 100 }
    )
    t.ok(chosen > 2000, `${chosen} of the URLs reached a handler`)
  })
}
