import { SCALARS } from '../binding/scalars.js'
import { toList } from '../support/lists.js'
import { alternativesOf } from './alternatives.js'
import { membersOf, partsOf, type Declared, type Located, type Part } from './json-schema.js'

/** The members by which a branch of a union is known, each with the values that it may have. */
type Tags = ReadonlyArray<readonly [name: string, values: readonly unknown[]]>

export function tagsOf(part: Part, locate: (declared: Declared) => Located | undefined): Tags {
  return (part.always ? [] : membersOf([part])).flatMap(({ name, declarations }) => {
    const options = alternativesOf(partsOf(declarations, locate)).map(each => toList(each.enum ?? each.const))
    return options.length > 0 && options.every(values => values.length > 0) ? [[name, options.flat()] as const] : []
  })
}

/** Whether no member, as it is stored or as its text was sent, speaks against the branch. */
export function bears(tags: Tags, memberOf: (name: string) => unknown): boolean {
  return tags.every(([name, values]) => {
    const member = memberOf(name)
    return member == null || member === '' || values.some(value => value === member || spells(member, value))
  })
}

function spells(text: unknown, value: unknown): boolean {
  if (typeof text !== 'string') return false
  return typeof value === 'boolean' ? SCALARS.boolean.convert(text.trim()) === value : text.trim() === String(value)
}
