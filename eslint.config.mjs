import js from '@eslint/js'
import stylistic from '@stylistic/eslint-plugin'
import { defineConfig } from 'eslint/config'
import globals from 'globals'
import typescript from 'typescript-eslint'

// A folder of lib/ may import from the rows above its own, and from nothing else. See docs/architecture.md.
const LAYERS = [
  ['support'],
  ['http'],
  ['conversion', 'dispatch'],
  ['context', 'bodies', 'cors', 'exceptions', 'session'],
  ['mapping', 'validation', 'flash', 'i18n', 'multipart'],
  ['handlers'],
  ['controllers', 'views', 'resources'],
  ['openapi'],
  ['plugin']
]
const FRAMEWORK_FREE = ['support', 'http', 'conversion']

const oneWayImports = LAYERS.flatMap((row, depth) => row.map(folder => ({
  files: [`lib/${folder}/**`],
  rules: {
    'no-restricted-imports': ['error', {
      paths: FRAMEWORK_FREE.includes(folder) ? ['fastify', 'tsyringe', 'find-my-way'] : [],
      patterns: [{
        regex: `^(\\.\\./)+(${[...LAYERS.slice(depth).flat().filter(other => other !== folder), 'index\\.js'].join('|')})(/|$)`,
        message: 'Imports run one way: see LAYERS in eslint.config.mjs.'
      }]
    }]
  }
})))

export default defineConfig(
  { ignores: ['dist', '.build', '.tap', '**/node_modules'] },
  js.configs.recommended,
  typescript.configs.recommended,
  stylistic.configs.customize({ braceStyle: '1tbs', commaDangle: 'never', quoteProps: 'as-needed' }),
  {
    languageOptions: { globals: globals.node },
    rules: {
      '@stylistic/arrow-parens': ['error', 'as-needed'],
      '@stylistic/generator-star-spacing': ['error', 'both'],
      '@stylistic/yield-star-spacing': ['error', 'both'],
      '@stylistic/max-len': ['error', { code: 130, ignoreRegExpLiterals: true }],
      '@stylistic/max-statements-per-line': ['error', { max: 2 }],
      '@stylistic/operator-linebreak': ['error', 'after', { overrides: { '?': 'before', ':': 'before', '|': 'before' } }],
      '@stylistic/quotes': ['error', 'single', { avoidEscape: true }],
      '@stylistic/space-before-function-paren': ['error', 'always'],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      eqeqeq: ['error', 'always', { null: 'ignore' }]
    }
  },
  {
    files: ['lib/**'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/consistent-type-imports': ['error', { fixStyle: 'inline-type-imports' }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-unsafe-assignment': 'error',
      '@typescript-eslint/no-unsafe-return': 'error'
    }
  },
  oneWayImports,
  {
    // A case reads best on one line.
    files: ['test/**', 'types/*.tst.ts'],
    rules: {
      '@stylistic/max-len': ['error', { code: 170 }],
      '@typescript-eslint/no-require-imports': 'off'
    }
  }
)
