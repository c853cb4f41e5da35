/** A class, abstract or not, whose instances are `T`. */
export type Class<T = object> = abstract new (...args: never[]) => T

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isObject(value)) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === null || prototype === Object.prototype
}

export function isClass(value: unknown): value is Class {
  return typeof value === 'function' && /^class\b/.test(Function.prototype.toString.call(value))
}

export function hasMethod<K extends string>(
  value: unknown,
  name: K
): value is Record<K, (...args: unknown[]) => unknown> {
  return isObject(value) && typeof value[name] === 'function'
}

/** An object that is safe under any key a client may send. */
export function dictionary<T>(): Record<string, T> {
  return Object.create(null) as Record<string, T>
}

export function withoutUndefined<T extends object>(object: T): T {
  const copy = { ...object }
  for (const key of Reflect.ownKeys(copy)) if (copy[key as keyof T] === undefined) delete copy[key as keyof T]
  return copy
}

/** What to call a token, a function or a component in messages and tables. */
export function nameOf(value: unknown): string {
  if (typeof value === 'symbol') return value.description ?? 'anonymous'
  if (typeof value === 'function') return value.name || 'anonymous'
  if (!isObject(value)) return String(value)
  if (typeof value.name === 'string') return value.name
  return value.constructor === Object || value.constructor === undefined ? 'anonymous' : value.constructor.name
}
