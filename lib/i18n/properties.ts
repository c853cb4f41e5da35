import { isUtf8 } from 'node:buffer'
import { decoderFor } from '../http/charset.js'
import { attempt } from '../support/async.js'
import { invalidOption } from '../support/check.js'

const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', f: '\f' }
const LINE_END = /\r\0?\n|[\r\n]/
const MARK = /^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)/
const COMMENT_OR_BLANK = /^(?:[#!]|\\?$)/

export interface PropertyEntry {
  readonly key: string
  readonly value: string
  /** Counted from 1. */
  readonly line: number
  /** Whether its bytes were no Unicode, and so were read as windows-1252. */
  readonly isLegacy: boolean
  /** Whether zero bytes were left out of it, as of a line in UTF-16 that was appended to a file in UTF-8. */
  readonly hadZeros: boolean
}

interface Line extends Pick<PropertyEntry, 'isLegacy' | 'hadZeros'> {
  readonly text: string
}

/** The entries of a `.properties` file, in their order. */
export function parseProperties(bytes: Buffer, where: string): PropertyEntry[] {
  const lines = linesOf(bytes, where)
  const entries: PropertyEntry[] = []
  for (let at = 0; at < lines.length; at++) {
    if (COMMENT_OR_BLANK.test(lines[at]!.text.trimStart())) continue
    const line = at + 1
    let whole = ''
    let isLegacy = false
    let hadZeros = false
    for (; at < lines.length; at++) {
      const text = lines[at]!.text.trimStart()
      const goesOn = endsInEscape(text)
      whole += goesOn ? text.slice(0, -1) : text
      isLegacy ||= lines[at]!.isLegacy
      hadZeros ||= lines[at]!.hadZeros
      if (!goesOn) break
    }
    const [key, value] = split(whole)
    entries.push({ key: unescape(key), value: unescape(value), line, isLegacy, hadZeros })
  }
  return entries
}

/** Without UTF-16, each line is decoded on its own, so a stray byte in one does not garble the others. */
function linesOf(bytes: Buffer, where: string): Line[] {
  const wide = wideTextOf(bytes)
  const lines =
    wide?.split(LINE_END).map(text => ({ text, isLegacy: false, hadZeros: false })) ??
    bytes.toString('latin1').split(LINE_END).map(decodeLine)
  // Some tools end a file with Ctrl-Z, or pad it.
  while (lines.length > 0 && [...lines.at(-1)!.text].every(char => char === '\0' || char === '\x1a')) lines.pop()
  const broken = lines.findIndex(({ text }) => text.includes('\0') && !/^[#!]/.test(text.trimStart()))
  if (broken === -1) return lines
  throw invalidOption(where, `is in no known encoding: line ${broken + 1} has a zero byte. Save it as UTF-8.`)
}

/** Undefined unless it is UTF-16. Without a mark, its entries show that: zero bytes may stray into any file. */
function wideTextOf(bytes: Buffer): string | undefined {
  const units = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)))
  const readings = [units.toString('utf16le'), units.swap16().toString('utf16le')]
  const marked = readings.find(text => text.startsWith('\ufeff'))
  if (marked !== undefined || !bytes.includes(0)) return marked
  const hasNarrowEntry = hasEntry(bytes.toString('latin1').replace(MARK, ''), /^[\w.-]+ *[=:]/)
  // The bytes of Chinese text can look like a narrow entry, so a start in wide ASCII outweighs one.
  return readings.find(text => hasEntry(text, /[=: ]/) && (!hasNarrowEntry || /^[\t-~]{2}/.test(text)))
}

function hasEntry(text: string, form: RegExp): boolean {
  const lines = text.split(LINE_END).map(line => line.trimStart())
  return lines.some(line => !COMMENT_OR_BLANK.test(line) && form.test(line))
}

function decodeLine(latin1: string): Line {
  const hadZeros = latin1.includes('\0')
  const unmarked = latin1.replaceAll('\0', '').replace(MARK, '')
  const bytes = Buffer.from(unmarked, 'latin1')
  if (isUtf8(bytes)) return { text: bytes.toString(), isLegacy: false, hadZeros }
  return { text: unmarked.replace(/[\x80-\x9f]/g, fromWindows1252), isLegacy: true, hadZeros }
}

let windows1252: string | undefined

/** It differs from Latin-1 in these 32 bytes, of which five are unassigned. */
function fromWindows1252(char: string): string {
  windows1252 ??= Array.from({ length: 32 }, (_, index) =>
    attempt(
      () => decoderFor('windows-1252')(Buffer.of(0x80 + index)),
      () => '\ufffd'
    )
  ).join('')
  return windows1252[char.charCodeAt(0) - 0x80]!
}

function endsInEscape(text: string): boolean {
  let slashes = 0
  while (text[text.length - slashes - 1] === '\\') slashes++
  return slashes % 2 === 1
}

function split(line: string): [key: string, value: string] {
  let end = 0
  while (end < line.length && !/[=:\s]/.test(line[end]!)) end += line[end] === '\\' ? 2 : 1
  return [line.slice(0, end), line.slice(end).trimStart().replace(/^[=:]/, '').trimStart()]
}

function unescape(text: string): string {
  return text.replace(/\\(?:u([\da-fA-F]{4})|(.))/gs, (_, hex: string | undefined, char: string) =>
    hex === undefined ? (ESCAPES[char] ?? char) : String.fromCharCode(parseInt(hex, 16))
  )
}
