import { readdirSync, readFileSync } from 'node:fs'
import { fromRoot } from './index.js'

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(fromRoot('docs'))
    .filter(name => name.endsWith('.md'))
    .map(name => `docs/${name}`)
]

export const read = path => readFileSync(fromRoot(path), 'utf8')

export const codeBlocks = page => [...read(page).matchAll(/^```ts\n([^]*?)^```/gm)].map(([, code]) => code)
