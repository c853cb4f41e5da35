import t from 'tap'
import ts from 'typescript'
import { fromRoot } from '../support/index.js'
import { read } from '../support/markdown.js'

const files = ['checks.ts', 'service.ts', 'results.ts'].map(name => fromRoot('test/decorators/standard', name))

function problemsOf(experimentalDecorators, change = text => text) {
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    experimentalDecorators,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    types: ['node']
  }
  const host = ts.createCompilerHost(options)
  host.readFile = file => (file === files[0] ? change(read('test/decorators/standard/checks.ts')) : ts.sys.readFile(file))
  return ts
    .getPreEmitDiagnostics(ts.createProgram(files, options, host))
    .map(
      ({ file, start, messageText }) => `${file?.getLineAndCharacterOfPosition(start).line + 1}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`
    )
}

for (const experimentalDecorators of [false, true]) {
  t.test(`the compiler checks methods and routes, with experimentalDecorators ${experimentalDecorators}`, async t => {
    t.same(problemsOf(experimentalDecorators), [])
    const [first] = problemsOf(experimentalDecorators, text => text.replace('@ts-expect-error', ''))
    t.match(first, /parameter #0 does not take what @Args gives it"; given: bigint; declared: number/)
  })
}
