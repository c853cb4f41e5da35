import type { ResponseFilter, Serializer } from '../dispatch/planning/handler-plan.js'
import { parseContentType, parseMediaType, type MediaType } from '../http/media-type.js'
import { invalidOption } from '../support/check.js'
import { dereference } from './json-schema.js'
import { contentOf } from './route-schema.js'
import type { SchemaCompiler, SchemaOwner } from './schema-compiler.js'
import { toJsonSchema } from './standard-schema.js'

interface Entry {
  /** Null for every type. */
  readonly type: MediaType | null
  readonly serialize: Serializer
  /** The schema's JSON type, as far as it tells. */
  kind(): unknown
}

/** A mapping's response schemas, compiled. A type that has no schema of its own is filtered by another's. */
export class ResponseSchemas implements ResponseFilter {
  private readonly byKey: ReadonlyMap<string, readonly Entry[]>
  private readonly byStatus = new Map<number, readonly Entry[]>()

  constructor(
    response: object,
    private readonly compiler: SchemaCompiler,
    private readonly owner: SchemaOwner,
    private readonly bodiless: readonly string[] = []
  ) {
    const entryOf = (status: string, type: string | undefined, schema: unknown): Entry => {
      let kind: unknown
      return {
        type: parseMediaType(type ?? ''),
        serialize: compiler.serializer(schema, owner, status, type),
        kind: () => (kind ??= kindOf(schema, compiler))
      }
    }
    this.byKey = new Map(
      Object.entries(response).map(([key, schema]: [string, unknown]) => {
        const status = key.toLowerCase()
        if (!/^([1-5](\d\d|xx)|default)$/.test(status)) {
          throw invalidOption(
            `The response schema of ${owner.method} ${owner.url}`,
            `has the key '${key}'. Nest it under a status: { 200: schema }.`
          )
        }
        const content: Array<[string | undefined, unknown]> = contentOf(schema) ?? [[undefined, schema]]
        return [status, content.map(([type, each]) => entryOf(status, type, each))]
      })
    )
  }

  forBody(status: number, contentType: string | undefined): Serializer | undefined {
    const entries = this.entriesOf(status)
    return (entries.length > 1 ? pick(entries, contentType) : entries[0])?.serialize
  }

  forValues(status: number, contentType: string | undefined, of: 'item' | 'whole'): Serializer | undefined {
    // A schema of a string describes the text that the values become.
    const entry = pick(
      this.entriesOf(status).filter(({ kind }) => kind() !== 'string'),
      contentType
    )
    if (of === 'whole' || entry?.kind() !== 'array') return entry?.serialize
    return item => (Array.isArray(item) ? entry.serialize(item) : entry.serialize([item]).slice(1, -1))
  }

  hasNoBody(status: number): boolean {
    const { bodiless, byKey } = this
    if (bodiless.length === 0) return false
    const keys = [`${status}`, `${Math.floor(status / 100)}xx`, 'default']
    return bodiless.includes(keys.find(key => bodiless.includes(key) || byKey.has(key)) ?? '')
  }

  private entriesOf(status: number): readonly Entry[] {
    let entries = this.byStatus.get(status)
    if (entries === undefined) {
      const { byKey } = this
      entries = byKey.get(`${status}`) ?? byKey.get(`${Math.floor(status / 100)}xx`) ?? byKey.get('default') ?? []
      this.byStatus.set(status, entries)
      if (entries.length === 0) this.warnIfUnfiltered(status)
    }
    return entries
  }

  /** A schema for 200 does nothing for a 201, which would send all that it was meant to hold back. */
  private warnIfUnfiltered(status: number): void {
    const other = [...this.byKey.keys()].find(key => key.startsWith('2') && key !== '204')
    if (other === undefined || status >= 300 || status === 204 || status === 205 || this.hasNoBody(status)) return
    this.compiler.log.warn(
      `${this.owner.method} ${this.owner.url} answers ${status}, which has no response schema while ${other} has one, ` +
        `so that body is sent unfiltered. Declare a schema for ${status}.`
    )
  }
}

function pick(entries: readonly Entry[], contentType = 'application/json'): Entry | undefined {
  const wanted = parseContentType(contentType)
  return (
    entries.find(({ type }) => type?.essence === wanted?.essence) ??
    entries.find(({ type }) => type === null || (wanted !== null && type.includes(wanted))) ??
    entries.find(({ type }) => type?.essence === 'application/json') ??
    entries.find(({ type }) => type?.subtype.endsWith('json')) ??
    entries[0]
  )
}

function kindOf(schema: unknown, { shared }: SchemaCompiler): unknown {
  const json = toJsonSchema(schema, 'input')
  // valibot's schemas give no JSON Schema, and name their type in the same way.
  return (json === undefined ? (schema as { type?: unknown }) : dereference(json, json, shared)?.schema)?.type ?? ''
}
