import type { JsonSchema } from '../../binding/converter.js'
import { unique } from '../../support/lists.js'

// An outline is one level of a zod or valibot schema in JSON Schema's words. Its children are still the library's
// schemas, so recursion costs nothing. These keywords say what JSON Schema cannot.

/** 'date' or 'bigint'. */
export const NATIVE = 'x-native'
export const OPTIONAL = 'x-optional'
export const TRANSFORMS = 'x-transforms'
/** Code of the user's sees the text first, so it must not be converted. */
export const TAKES_TEXT = 'x-text'
/** Code of the user's sees the value first, and this outline is of what that gives. */
export const PREPROCESSED = 'x-preprocessed'
/** Code of the user's checks the value. It may read any member, and may sort a list in place. */
export const REFINED = 'x-refined'
/** It makes a value even of a missing one. */
export const COERCES = 'x-coerces'
/** A function that gives the schema for each value. */
export const CHOOSES = 'x-chooses'
/** The two schemas of a pipe, where the second is given what the first gives. */
export const STAGES = 'x-stages'
/** 'set' or 'map'. A Map's keys are under `propertyNames`. */
export const COLLECTION = 'x-collection'

export type Definition = Readonly<Record<string, unknown>>

/** Outlines a lazy schema by its getter. */
export type Unfold = (getter: unknown) => JsonSchema

export const NULL = { type: 'null' }
export const NOTHING = { not: {} }

/** Whether it tells nothing of a value's shape. */
export function isBlank(outline: JsonSchema): boolean {
  return Object.keys(outline).every(keyword => keyword === REFINED || keyword === CHOOSES)
}

export function wrapping(schema: unknown): JsonSchema {
  return { allOf: [schema] }
}

export function piping(first: unknown, second: unknown): JsonSchema {
  return { ...wrapping(first), [TRANSFORMS]: true, [STAGES]: [first, second] }
}

export function preprocessing(schema: unknown): JsonSchema {
  return { ...wrapping(schema), [TRANSFORMS]: true, [PREPROCESSED]: true }
}

export function setOf(item: unknown): JsonSchema {
  return { type: 'array', items: item, [COLLECTION]: 'set' }
}

export function mapOf(key: unknown, value: unknown): JsonSchema {
  return { type: 'object', propertyNames: key, additionalProperties: value, [COLLECTION]: 'map' }
}

export function tuple(items: unknown, rest: unknown): JsonSchema {
  return { type: 'array', items, additionalItems: rest ?? undefined }
}

/** Each member says itself whether it is optional. */
export function object(members: unknown, rest: unknown): JsonSchema {
  return { type: 'object', properties: members, required: Object.keys(members as object), additionalProperties: rest }
}

export function record(value: unknown, mayChangeKeys: boolean): JsonSchema {
  return { type: 'object', additionalProperties: value, [TRANSFORMS]: mayChangeKeys }
}

export function literals(values: readonly unknown[]): JsonSchema {
  const typeOf = (value: unknown): string => (value === null ? 'null' : typeof value)
  const types = unique(values.map(typeOf)).filter(type => type !== 'undefined')
  return { anyOf: types.map(type => ({ type, enum: values.filter(value => typeOf(value) === type) })) }
}
