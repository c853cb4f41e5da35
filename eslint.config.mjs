import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import redos from 'eslint-plugin-redos'
import regexp from 'eslint-plugin-regexp'
import globals from 'globals'
import typescript from 'typescript-eslint'
import noImportCircles from './.ci/no-import-circles.mjs'

// A folder of lib/ may import from the rows above its own, and from nothing else. See docs/architecture.md.
const LAYERS = [
  ['support'],
  ['http'],
  ['contracts'],
  ['binding', 'dispatch'],
  ['context', 'bodies', 'cors', 'exceptions', 'session'],
  ['mapping', 'validation', 'i18n', 'multipart'],
  ['handlers', 'forms'],
  ['controllers', 'views', 'resources'],
  ['openapi'],
  ['setup'],
  ['host']
]
const FRAMEWORK_FREE = ['support', 'http', 'binding']

const oneWayImports = LAYERS.flatMap((row, depth) =>
  row.map(folder => ({
    files: [`lib/${folder}/**`],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          paths: FRAMEWORK_FREE.includes(folder) ? ['fastify', 'tsyringe', 'find-my-way'] : [],
          patterns: [
            {
              regex: `^(\\.\\./)+(${[
                ...LAYERS.slice(depth)
                  .flat()
                  .filter(other => other !== folder),
                'index\\.js'
              ].join('|')})(/|$)`,
              message: 'Imports run one way: see LAYERS in eslint.config.mjs.'
            }
          ]
        }
      ]
    }
  }))
)

// recheck's automaton proves a bound, with no clock and no chance in it. It cannot read a look-around, a back-reference
// or a source that is put together from constants, and the other two rules can.
const linearRegexes = {
  files: ['lib/**'],
  plugins: { redos, regexp },
  rules: {
    'redos/no-vulnerable': ['error', { checker: 'automaton', timeout: null, ignoreErrors: true }],
    'regexp/no-super-linear-backtracking': ['error', { report: 'potential' }],
    'regexp/no-super-linear-move': ['error', { report: 'potential', ignorePartial: false }]
  }
}

export default defineConfig(
  { ignores: ['dist', '.build', '.tap', '**/node_modules'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      curly: ['error', 'multi-line'],
      eqeqeq: ['error', 'always', { null: 'ignore' }]
    }
  },
  {
    files: ['lib/**'],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { 'no-import-circles': noImportCircles } } },
    rules: {
      'local/no-import-circles': 'error',
      '@typescript-eslint/consistent-type-imports': ['error', { fixStyle: 'inline-type-imports' }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-unsafe-assignment': 'error',
      '@typescript-eslint/no-unsafe-return': 'error'
    }
  },
  oneWayImports,
  linearRegexes,
  { files: ['test/**'], rules: { '@typescript-eslint/no-require-imports': 'off' } }
)
