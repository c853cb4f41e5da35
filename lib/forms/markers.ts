import { keyOfName, stepsOfName } from '../binding/field-path.js'
import { memberTypeOf, type ResolvedType } from '../binding/resolved-type.js'
import { SCALARS } from '../binding/scalars.js'
import { DEFAULT_LIMITS } from '../http/limits.js'
import { dictionary } from '../support/objects.js'
import type { Places } from './spellings.js'

// A browser sends nothing for an unticked box, so a hidden `_name` says that the form has the field.

/** The field that `_prefs.mail` or `prefs._mail` marks. */
export function markedBy(steps: readonly string[]): string[] | undefined {
  const at = steps[0]?.startsWith('_') ? 0 : steps.length - 1
  return steps[at]?.startsWith('_') ? steps.with(at, steps[at].slice(1)) : undefined
}

/** What the markers stand for, of the booleans and lists that a schema names. Any other field is absent to it. */
export function markedValues(names: readonly string[], places: Places): Record<string, unknown> {
  const values = dictionary<unknown>()
  let sent: Set<string> | undefined
  for (const name of names) {
    const path = name.includes('_') ? markedBy(stepsOfName(name).filter(step => step !== '')) : undefined
    if (path === undefined || typeAt(places, name) !== undefined) continue
    const field = path.map((step, at) => (at === 0 ? step : `[${step}]`)).join('')
    const type = typeAt(places, field)
    if (type === undefined || (sent ??= fieldsSentBy(names)).has(keyOfName(field))) continue
    if (type.kind === 'list') values[field] = []
    else if (type.kind === 'scalar' && [true, false].some(each => type.converter.convert(`${each}`) === each)) {
      values[field] = false
    }
  }
  return values
}

/** For a schema that makes the boolean itself, as `z.stringbool()` does: the input of which it makes false. */
export function untickedValueOf({ kind, parse, ...type }: ResolvedType): Promise<unknown> | undefined {
  const isConverted = 'converter' in type && type.converter === SCALARS.boolean
  return parse === undefined || isConverted || (kind !== 'scalar' && kind !== 'any') ? undefined : inputForFalse(parse)
}

async function inputForFalse(parse: (value: unknown) => Promise<unknown>): Promise<unknown> {
  if ((await parse('on')) !== true && (await parse('true')) !== true) return undefined
  for (const input of [undefined, false, 'false', '']) if ((await parse(input)) === false) return input
}

function typeAt(places: Places, name: string): ResolvedType | undefined {
  const place = places.of(name)
  if (place?.isNamed !== true) return undefined
  return place.steps.reduce<ResolvedType | undefined>((type, step) => type && memberTypeOf(type, step), place.type)
}

/** Each name, and each field that it lies within. */
function fieldsSentBy(names: readonly string[]): Set<string> {
  const fields = new Set<string>()
  for (const name of names) {
    let field = ''
    for (const step of stepsOfName(name).slice(0, DEFAULT_LIMITS.maxDepth)) {
      fields.add(keyOfName((field = field === '' ? step : `${field}[${step}]`)))
    }
  }
  return fields
}
