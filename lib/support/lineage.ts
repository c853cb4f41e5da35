import { unique } from './lists.js'
import { isObject, type Class } from './objects.js'

/** A class, or an instance's class, and then its bases. */
export function lineageOf(component: unknown): Class[] {
  const lineage: Class[] = []
  let type: unknown = isObject(component) ? component.constructor : component
  for (
    ;
    typeof type === 'function' && type !== Object && type !== Function.prototype;
    type = Object.getPrototypeOf(type)
  ) {
    lineage.push(type as Class)
  }
  return lineage
}

/** An object's functions by name, inherited ones included. It calls no getter. */
export function methodsOf(object: object): Map<string, unknown> {
  const holders = [object, ...lineageOf(object).map(type => type.prototype as object | undefined)]
  const methods = new Map<string, unknown>()
  for (const holder of unique(holders)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(holder ?? {}))) {
      if (typeof value === 'function' && name !== 'constructor' && !methods.has(name)) methods.set(name, value)
    }
  }
  return methods
}
