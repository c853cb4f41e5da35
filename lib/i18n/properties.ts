import { isUtf8 } from 'node:buffer'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { decodeBody } from '../http/charset.js'
import { parseLocale } from '../http/language.js'
import { invalidOption } from '../support/check.js'
import type { Bundles } from './sources.js'

const ENTRY = /^((?:\\.|[^\\=:\s])*)\s*[=:]?\s*(.*)$/s
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', f: '\f' }

/** The bundles in `messages.properties`, `messages_de.properties` and so on. An earlier base name outranks a later. */
export function readBundles(bases: ReadonlyArray<string | URL>): Bundles {
  const bundles: Record<string, Record<string, string>> = {}
  for (const base of bases.map(each => (String(each).startsWith('file:') ? fileURLToPath(each) : String(each)))) {
    const [folder, name] = [dirname(base), basename(base, '.properties')]
    const files = (existsSync(folder) ? readdirSync(folder) : []).flatMap(file => {
      const [, suffix] = (file.startsWith(name) && /^(|_.+)\.properties$/.exec(file.slice(name.length))) || []
      const locale = suffix === '' ? 'default' : suffix && parseLocale(suffix.slice(1))
      return locale === undefined ? [] : [{ locale, path: join(folder, file) }]
    })
    if (files.length === 0) {
      throw invalidOption(`The messages '${base}'`, `have no file such as ${name}.properties in '${folder}'.`)
    }
    for (const { locale, path } of files) bundles[locale] = { ...readBundle(path), ...bundles[locale] }
  }
  return bundles
}

function readBundle(path: string): Record<string, string> {
  const bytes = readFileSync(path)
  // As Java does, it takes what is not UTF-8 for Latin-1. A byte-order mark outranks both.
  const lines = decodeBody(bytes, isUtf8(bytes) ? undefined : 'latin1').split(/\r\n|[\r\n]/)
  const entries: Array<[string, string]> = []
  for (let at = 0; at < lines.length; at++) {
    let line = lines[at]!.trimStart()
    if (/^([#!]|$)/.test(line)) continue
    while (/(?<!\\)(\\\\)*\\$/.test(line)) line = line.slice(0, -1) + (lines[++at] ?? '').trimStart()
    const [key = '', value = ''] = ENTRY.exec(line)!.slice(1).map(unescape)
    entries.push([key, toMessage(value, `The message '${key}' in ${path}`)])
  }
  return Object.fromEntries(entries)
}

function unescape(text: string): string {
  return text.replace(/\\(?:u([\da-fA-F]{4})|(.))/gs, (_, hex: string | undefined, char: string) =>
    hex === undefined ? (ESCAPES[char] ?? char) : String.fromCharCode(parseInt(hex, 16))
  )
}

/** A message with arguments is in Java's MessageFormat, which doubles an apostrophe and may name a format. */
function toMessage(text: string, where: string): string {
  if (!/\{\d/.test(text)) return text
  if (/\{\d+\s*,\s*choice/.test(text)) {
    throw invalidOption(where, 'uses a choice format. Give each case a message of its own.')
  }
  return text.replace(/\{(\d+)\s*,[^{}]*\}/g, '{$1}').replaceAll("''", "'")
}
