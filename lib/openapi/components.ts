import type { JsonSchema } from '../binding/converter.js'
import { isObject } from '../support/objects.js'
import { dereference, documentOf, type Located, type SharedSchemas } from '../validation/json-schema.js'

/** Whether a schema describes what a client sends, or what it gets. */
export type Side = 'input' | 'output'

interface Entry {
  readonly name: string
  readonly wanted: string
  /** Its content, but for the rules in which the two sides of one zod schema differ. */
  readonly shape: string
  readonly contents: Partial<Record<Side, string>>
}

const PREFIX = '#/components/schemas/'

/** The schemas of a document's components. A library makes a new JSON Schema each time, so they are told by content. */
export class Components {
  private readonly entries: Entry[] = []
  /** What @fastify/swagger has made of the host's shared schemas. */
  private readonly ofHost: readonly string[]
  private readonly usedByHost: ReadonlySet<string>

  constructor(
    private readonly schemas: Record<string, unknown>,
    document: { readonly components?: object }
  ) {
    this.ofHost = Object.keys(schemas)
    this.usedByHost = namesIn({ ...document, components: { ...document.components, schemas: undefined } }, schemas)
  }

  /** A reference to the component for `target`. `translate` is called where that is still to be written. */
  refer(target: Located, id: string, side: Side, shared: SharedSchemas, translate: () => JsonSchema): JsonSchema {
    const wanted = id.replace(/[^\w.-]/g, '') || 'Schema'
    const isShared = target.schema === shared(id)
    const twin = isShared ? this.twinOf(target.schema, id) : undefined
    if (twin !== undefined && (twin === id || this.usedByHost.has(twin))) return { $ref: PREFIX + twin }

    const [content, shape] = [false, true].map(isLoose => contentOf(target, shared, isLoose)) as [string, string]
    const namesakes = this.entries.filter(each => each.wanted === wanted)
    const known = namesakes.find(each => each.shape === shape && (each.contents[side] ?? content) === content)
    const isOtherSide = namesakes.length > 0 && namesakes.every(each => each.contents[side] === undefined)
    const suffix = isOtherSide ? { input: 'Input', output: 'Output' }[side] : ''
    const entry = known ?? { name: this.freeName(wanted + suffix), wanted, shape, contents: {} }
    // The input's side is the looser one, and so is true of both.
    const mustWrite = known === undefined || (side === 'input' && entry.contents.input === undefined)
    if (known === undefined) this.entries.push(entry)
    entry.contents[side] = content
    if (mustWrite) {
      // Named first, for a schema that refers to itself.
      this.schemas[entry.name] = {}
      this.schemas[entry.name] = translate()
    }
    if (twin !== undefined) this.replace(twin, entry.name)
    return { $ref: PREFIX + entry.name }
  }

  /** @fastify/swagger numbers a shared schema, and makes its id the title if it has none. */
  private twinOf({ title }: JsonSchema, id: string): string | undefined {
    if (this.ofHost.includes(id)) return id
    const twins = this.ofHost.filter(
      name => /^def-\d+$/.test(name) && (this.schemas[name] as JsonSchema | undefined)?.title === (title ?? id)
    )
    return twins.length === 1 ? twins[0] : undefined
  }

  private replace(old: string, name: string): void {
    delete this.schemas[old]
    for (const holder of referencesIn(this.schemas)) {
      if (nameIn(holder.$ref) === old) holder.$ref = holder.$ref.replace(old, name)
    }
  }

  private freeName(wanted: string): string {
    let name = wanted
    for (let count = 2; name in this.schemas; count++) name = `${wanted}${count}`
    return name
  }
}

/** A schema and all that it refers to, as text. */
function contentOf(root: Located, shared: SharedSchemas, isLoose: boolean): string {
  const met: unknown[] = []
  const expand = (node: unknown, within: JsonSchema): unknown => {
    if (Array.isArray(node)) return node.map(each => expand(each, within))
    if (!isObject(node)) return typeof node === 'bigint' ? String(node) : node
    const target = typeof node.$ref === 'string' ? dereference(node, within, shared) : undefined
    if (target !== undefined) return follow(target)
    return Object.entries(node)
      .filter(([keyword, value]) => !isLoose || !differsBySide(keyword, value))
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([keyword, value]) => [keyword, expand(value, documentOf(node, within))])
  }
  const follow = ({ schema, document }: Located): unknown => {
    if (met.includes(schema)) return met.indexOf(schema)
    met.push(schema)
    return expand(schema, document)
  }
  return JSON.stringify(follow(root))
}

function differsBySide(keyword: string, value: unknown): boolean {
  return keyword === 'required' ? Array.isArray(value) : keyword === 'additionalProperties' && value === false
}

/** The components that `node` leads to. */
function namesIn(node: unknown, schemas: Record<string, unknown>, names = new Set<string>()): Set<string> {
  for (const { $ref } of referencesIn(node)) {
    const name = nameIn($ref)
    if (name !== undefined && !names.has(name)) namesIn(schemas[name], schemas, names.add(name))
  }
  return names
}

function nameIn(reference: string): string | undefined {
  return reference.startsWith(PREFIX) ? reference.slice(PREFIX.length).split('/')[0] : undefined
}

function referencesIn(node: unknown): Array<{ $ref: string }> {
  if (typeof node !== 'object' || node === null) return []
  const own = isObject(node) && typeof node.$ref === 'string' ? [node as { $ref: string }] : []
  return [...own, ...Object.values(node).flatMap(referencesIn)]
}
