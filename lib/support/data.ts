import { types } from 'node:util'
import { DispatcherError } from './errors.js'
import { dictionary, hasMethod, isPlainObject } from './objects.js'

/** What becomes of the instances of one class. */
type Rule = (value: object) => unknown

export const VIEW_ADVICE = 'To render a view, return it in a ModelAndView.'

const ADVICE = Symbol('notData')
const AS_IT_IS: Rule = value => value
const PRIVATE_FIELD = /[.;{}]\s*#[\p{L}_$]|__classPrivateField|__private(?:Add|Get)/u
const privacy = new WeakMap<object, boolean>()
const rules = new WeakMap<object, Rule>()

/** A 500: a result holds something that cannot be written truly, or that is not meant to be published. */
export class NotDataError extends DispatcherError {
  private path = ''

  constructor(
    private readonly what: string,
    private readonly advice = 'Convert it, or give its class a toJSON().'
  ) {
    super('NOT_DATA', `The response holds ${what}, which is not sent as data. ${advice}`)
  }

  /** Says that the place known so far lies under this key. */
  under(key: string | number): this {
    this.path = `${typeof key === 'number' ? `[${key}]` : `.${key.slice(0, 100)}`}${this.path}`
    const place = this.path.replace(/^\./, '')
    this.message = `The response holds ${this.what} at '${place}', which is not sent as data. ${this.advice}`
    return this
  }
}

/** Keeps a class of the library, and its subclasses, out of every body. `advice` says what to write instead. */
export function neverData({ prototype }: { readonly prototype: object }, advice: string): void {
  Object.defineProperty(prototype, ADVICE, { value: advice })
}

export function refuseIfNeverData(value: object): void {
  if (ADVICE in value) throw new NotDataError(describe(value), value[ADVICE] as string)
  if (isFileUrl(value)) {
    throw new NotDataError('a file URL', 'To send the file, return ResponseEntity.ok(url).attachment().')
  }
}

/** For a writer that has its own way with every other value. It looks into lists, records, Maps and Sets. */
export function refuseNeverDataWithin(body: unknown): void {
  const met = new Set([body])
  for (const value of met) {
    if (typeof value !== 'object' || value === null) continue
    refuseIfNeverData(value)
    const isListed = Array.isArray(value) || types.isMap(value) || types.isSet(value)
    const members = isListed ? value.values() : isPlainObject(value) ? Object.values(value) : []
    for (const member of members) if (typeof member === 'object') met.add(member)
  }
}

export function isFileUrl(value: unknown): value is URL {
  return value instanceof URL && value.protocol === 'file:'
}

/**
 * One level of a result, in a form whose members can be read by name or by index. A collection is converted. What is
 * not data throws a NotDataError. The rest stays: primitives, lists, records, instances, and whatever has a `toJSON`.
 */
export function asData(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value
  const prototype = Object.getPrototypeOf(value) as object | null
  if (prototype === Object.prototype || prototype === null) return value
  let rule = rules.get(prototype)
  if (rule === undefined) rules.set(prototype, (rule = ruleFor(value)))
  return rule(value)
}

function ruleFor(sample: object): Rule {
  if (ADVICE in sample || sample instanceof URL) return value => (refuseIfNeverData(value), value)
  const rule = ruleWithoutToJson(sample)
  // One instance of the class may have a toJSON that another lacks.
  return rule === AS_IT_IS ? rule : value => (hasMethod(value, 'toJSON') ? value : rule(value))
}

function ruleWithoutToJson(sample: object): Rule {
  if (types.isBoxedPrimitive(sample)) return value => value.valueOf()
  if (isCollection(sample)) return withoutCollection
  if (hasMethod(sample, 'then')) return refusing('Await it first.')
  const isStream = Symbol.asyncIterator in sample || (hasMethod(sample, 'pipe') && hasMethod(sample, 'on'))
  if (isStream) return refusing('Return it alone, or read it first.')
  if (hasMethod(sample, 'readableWebStream')) return refusing('Return its createReadStream().')
  if (hasMethod(sample, 'render') && 'contentType' in sample) return refusing(VIEW_ADVICE)
  // A built-in such as a Blob or a RegExp keeps its content where no reader of members finds it.
  if (tagOf(sample) === 'Object' || sample instanceof Error) return AS_IT_IS
  return value => (Object.keys(value).length > 0 ? value : refusing(undefined)(value))
}

function refusing(advice: string | undefined): Rule {
  return value => {
    throw new NotDataError(describe(value), advice)
  }
}

/** A Map and the web's lists of pairs as an object; a Set, an iterator and a typed array as a list. Other values stay. */
export function withoutCollection(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || !isCollection(value)) return value
  if (types.isMap(value)) return fromMap(value)
  return hasPairs(value) ? fromPairs(value as Iterable<[string, unknown]>) : [...value]
}

function isCollection(value: object): value is Iterable<unknown> {
  if (!(Symbol.toStringTag in value && Symbol.iterator in value) || Buffer.isBuffer(value)) return false
  return types.isMap(value) || types.isSet(value) || types.isTypedArray(value) || hasPairs(value) || 'next' in value
}

function hasPairs(value: object): boolean {
  return ['URLSearchParams', 'Headers', 'FormData'].includes(tagOf(value))
}

function fromMap(map: ReadonlyMap<unknown, unknown>): object {
  const members = dictionary<unknown>()
  for (const [given, value] of map) {
    const key = hasMethod(given, 'toJSON') ? given.toJSON() : given
    if (Object(key) === key || typeof key === 'symbol' || String(key) in members) {
      throw new NotDataError('a Map whose keys are not distinct texts', 'Send a list of its entries.')
    }
    members[String(key)] = value
  }
  return { ...members }
}

/** A name that is repeated has a list, as in a form. */
function fromPairs(pairs: Iterable<[string, unknown]>): object {
  const lists = dictionary<unknown[]>()
  for (const [name, value] of pairs) (lists[name] ??= []).push(value)
  return Object.fromEntries(Object.entries(lists).map(([name, list]) => [name, list.length === 1 ? list[0] : list]))
}

/** By the source of its class, which is all that tells. A compiler may have turned them into calls of its helpers. */
export function hasPrivateFields(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null
  if (prototype === null || prototype === Object.prototype) return false
  if (!privacy.has(prototype)) {
    const source = String(Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value)
    privacy.set(prototype, PRIVATE_FIELD.test(source) || hasPrivateFields(prototype))
  }
  return privacy.get(prototype)!
}

/** By its class, and never by its content: the message may reach the client. */
export function describe(value: unknown): string {
  if (typeof value !== 'object' || value === null) return `a ${typeof value}`
  const { constructor } = (Object.getPrototypeOf(value) ?? {}) as { constructor?: { name?: string } }
  const name = constructor?.name || tagOf(value)
  return name === 'Object' ? 'an object without data' : `an instance of ${name}`
}

function tagOf(value: object): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1)
}
