import { memberTypeOf, OPAQUE, type ResolvedType } from '../binding/resolved-type.js'
import type { MultipartForm } from '../contracts/strategies.js'
import { toList } from '../support/lists.js'

/** Gives a part as an argument reads it, for a schema that has this type for it. Undefined leaves it as it came. */
export type PartReader = (form: MultipartForm, wanted: ResolvedType) => Promise<unknown>

const readers = new WeakMap<object, Map<string, PartReader>>()

/** Says that a handler takes a part's content, so that its body schema judges that and not the envelope. */
export function readsPart(handler: object, name: string, read: PartReader): void {
  readers.set(handler, (readers.get(handler) ?? new Map<string, PartReader>()).set(name, read))
}

/** An upload as a body schema of this type is given it. */
export async function partsFor(handler: unknown, form: MultipartForm, type: ResolvedType): Promise<object> {
  const uploads = Object.entries(form.files).map(([name, list]) => {
    const parts = [...toList(form.fields[name]), ...list]
    return [name, parts.length === 1 ? parts[0] : parts] as const
  })
  const values: Record<string, unknown> = { ...form.fields, ...Object.fromEntries(uploads) }
  for (const [name, read] of readers.get(handler as object) ?? []) {
    const wanted = memberTypeOf(type, name)
    if (wanted === undefined || (wanted.kind === 'any' && wanted !== OPAQUE) || !Object.hasOwn(values, name)) continue
    const content = await read(form, wanted)
    if (content !== undefined) values[name] = content
  }
  return values
}
