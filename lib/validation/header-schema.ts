import { isDeepStrictEqual } from 'node:util'
import { optionFor } from '../binding/resolved-type.js'
import { andThen } from '../support/async.js'
import { isObject, isPlainObject } from '../support/objects.js'
import type { SchemaCompiler, SchemaOwner, Validate } from './schema-compiler.js'
import { typeOfSchema } from './schema-types.js'
import { isStandardSchema } from './standard-schema.js'

const BY_HEADER = /^(properties|dependencies|dependentRequired|dependentSchemas)$/
const BY_OTHER_NAME = /^(definitions|\$defs|patternProperties)$/
const SUBSCHEMAS = /^((all|any|one)Of|not|if|then|else|contains|items|(additional|unevaluated)(Items|Properties))$/

/** Judges the headers, in whatever case the schema names them. */
export function headersValidator(schema: unknown, compiler: SchemaCompiler, owner: SchemaOwner): Validate {
  const validate = compiler.validator(withLowerCaseNames(schema), 'headers', owner)
  if (!isStandardSchema(schema)) return validate
  const type = optionFor(typeOfSchema(schema, compiler.shared), {})
  const names = type.kind === 'object' ? [...type.fields.keys()] : []
  const spellings = names.map(name => [name, name.toLowerCase()] as const).filter(([name, sent]) => name !== sent)
  if (spellings.length === 0) return validate

  // A Standard Schema cannot be rewritten, so it gets the headers in its own spelling. A strict one takes no other.
  const unknown = type.isPreprocessed === true ? [] : spellings.filter(([, sent]) => !names.includes(sent))
  return (headers, errors) => {
    const input = { ...(headers as Record<string, unknown>) }
    for (const [name, sent] of spellings) if (Object.hasOwn(input, sent)) input[name] = input[sent]
    for (const [, sent] of unknown) delete input[sent]
    return andThen(validate(input, errors), output => {
      if (errors.length > 0) return headers
      if (!isObject(output)) return output
      const judged = spellings.filter(([name]) => Object.hasOwn(output, name))
      return { ...output, ...Object.fromEntries(judged.map(([name, sent]) => [sent, output[name]])) }
    })
  }
}

/**
 * Node gives header names in lower case, so a schema must name them so. Fastify does this for its own routes, and
 * offers no way to call it. A schema that needs no change is kept, for compilers that know theirs by identity.
 */
export function withLowerCaseNames(schema: unknown): unknown {
  const json: unknown = isStandardSchema(schema) ? undefined : schema?.valueOf()
  if (!isPlainObject(json)) return schema
  const lowered = lower(json, false) as Record<string, unknown>
  if (
    isDeepStrictEqual(
      lowered,
      lower(json, false, name => name)
    )
  ) {
    return schema
  }
  // Ajv would take the id for the shared schema that has it, and use that one. Relative references need its folder.
  const id = lowered.$id
  if (typeof id === 'string' && id.includes('/')) lowered.$id = id.replace(/#.*|$/, '-folded')
  else delete lowered.$id
  return lowered
}

function lower(schema: unknown, describesNames: boolean, fold = (name: string) => name.toLowerCase()): unknown {
  const inner = (child: unknown): unknown => lower(child, describesNames, fold)
  if (typeof schema === 'string') return fold(schema)
  if (Array.isArray(schema)) return schema.map(inner)
  if (!isPlainObject(schema)) return schema
  const eachOf = (map: unknown, rename: typeof fold): unknown =>
    Object.fromEntries(Object.entries(map as object).map(([name, child]) => [rename(name), inner(child)]))

  const copy = Object.create(Object.prototype, hiddenPropertiesOf(schema)) as Record<string, unknown>
  for (const [keyword, value] of Object.entries(schema)) {
    const holdsNames = keyword === 'required' || (describesNames && (keyword === 'enum' || keyword === 'const'))
    if (BY_HEADER.test(keyword)) copy[keyword] = eachOf(value, fold)
    else if (BY_OTHER_NAME.test(keyword)) copy[keyword] = eachOf(value, name => name)
    else if (keyword === 'propertyNames') copy[keyword] = lower(value, true, fold)
    else copy[keyword] = holdsNames || SUBSCHEMAS.test(keyword) ? inner(value) : value
  }
  return copy
}

/** TypeBox keeps a schema's kind in these. */
function hiddenPropertiesOf(schema: object): PropertyDescriptorMap {
  const descriptors: PropertyDescriptorMap = Object.getOwnPropertyDescriptors(schema)
  for (const key of Object.keys(schema)) delete descriptors[key]
  return descriptors
}
