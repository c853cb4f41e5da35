import { dictionary } from '../support/objects.js'
import { decodeBody, decoderFor } from './charset.js'
import { ResponseStatusError } from './errors.js'
import { overLimit, type BodyLimits } from './limits.js'

/** A form's values by field name: one string, or a list where the name is repeated. */
export type FormFields = Record<string, string | string[]>

type Node = Record<string | number, unknown>

const STEP = /\.([^.[\]]+)|\[(\d+)\]|\[([^[\]]+)\]/y

export function addField(fields: FormFields, name: string, value: string): void {
  if (name === '__proto__') return
  const present = fields[name]
  if (Array.isArray(present)) present.push(value)
  else fields[name] = present === undefined ? value : [present, value]
}

/** Parses a URL-encoded form. Unlike URLSearchParams it honours the charset, and refuses invalid bytes. */
export function parseForm(body: Buffer, charset: string | undefined, { maxFields }: BodyLimits): FormFields {
  // Text with a byte-order mark or in UTF-16 does not spell '&' and '=' as ASCII does, so it is decoded first.
  const isWide = /^utf-?16/i.test(charset ?? '') || /^(efbbbf|fffe|feff)/.test(body.toString('hex', 0, 3))
  const decode = decoderFor(isWide ? 'utf-8' : charset)
  const unescape = (text: string): string =>
    decode(
      Buffer.from(
        text
          .replaceAll('+', ' ')
          .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))),
        'latin1'
      )
    )

  const fields: FormFields = dictionary()
  let count = 0
  for (const [pair] of (isWide ? Buffer.from(decodeBody(body, charset)) : body).toString('latin1').matchAll(/[^&]+/g)) {
    if (++count > maxFields) throw overLimit('form fields', maxFields)
    const equals = pair.includes('=') ? pair.indexOf('=') : pair.length
    addField(fields, unescape(pair.slice(0, equals)), unescape(pair.slice(equals + 1)))
  }
  return fields
}

/** Builds the objects and lists that names such as `author.name` and `items[0].title` describe. */
export function nestFields(fields: Readonly<Record<string, unknown>>, limits: BodyLimits): Record<string, unknown> {
  const root: Node = dictionary()
  const names = Object.keys(fields)
  if (names.length > limits.maxFields) throw overLimit('form fields', limits.maxFields)
  let gaps = 0
  for (const name of names) {
    const steps = stepsOf(name, limits)
    if (steps.includes('__proto__')) continue
    let node = root
    for (const [index, step] of steps.entries()) {
      // Short names could otherwise ask for a great many empty list slots.
      if (Array.isArray(node)) gaps += Math.max(0, Number(step) - node.length)
      if (gaps > limits.maxFields + limits.maxListIndex) throw overLimit('form fields', limits.maxFields)
      const next = steps[index + 1]
      const present = node[step]
      if (present !== undefined && !canHold(present, next)) {
        throw new ResponseStatusError(400, `The field '${name.slice(0, 100)}' clashes with another. Give it one form.`)
      }
      const value = fields[name]
      if (next === undefined) node[step] = Array.isArray(value) ? [...(value as unknown[])] : value
      else node = (node[step] ??= typeof next === 'number' ? [] : dictionary()) as Node
    }
  }
  return root
}

function canHold(node: unknown, step: string | number | undefined): boolean {
  if (typeof step === 'number') return Array.isArray(node)
  return step !== undefined && typeof node === 'object' && node !== null && Object.getPrototypeOf(node) === null
}

/** A name that does not follow the syntax is one step. */
function stepsOf(name: string, { maxDepth, maxListIndex }: BodyLimits): Array<string | number> {
  const path = `.${name.endsWith('[]') ? name.slice(0, -2) : name}`
  const steps: Array<string | number> = []
  for (STEP.lastIndex = 0; STEP.lastIndex < path.length;) {
    const [, property, index, key] = STEP.exec(path) ?? []
    const step = property ?? key ?? Number(index)
    if (Number.isNaN(step)) return [name]
    if (typeof step === 'number' && step > maxListIndex) throw overLimit('a list index', maxListIndex)
    if (steps.push(step) > maxDepth) throw overLimit('nesting', maxDepth)
  }
  return steps
}
