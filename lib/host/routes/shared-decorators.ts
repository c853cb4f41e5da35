import type { FastifyInstance } from 'fastify'

/**
 * A hook's `this` and `request.server` are the dispatcher's own context, which inherits from the host's. An assignment
 * such as `this.visits++` would stay there, unseen by the host, so each decorator is passed through.
 */
export function shareDecorators(host: FastifyInstance, inner: FastifyInstance): void {
  for (const name in host) {
    const value = dataOf(host, name)
    // The rest of an instance is Fastify's: its methods, and what each context has for itself.
    if (value === undefined || typeof value.value === 'function' || Object.hasOwn(inner, name)) continue
    if (Object.hasOwn(Object.getPrototypeOf(inner) as object, name)) continue
    Object.defineProperty(inner, name, {
      get: () => Reflect.get(host, name) as unknown,
      set: (changed: unknown) => void Reflect.set(host, name, changed),
      enumerable: true,
      configurable: true
    })
  }
}

/** Undefined for a getter, which already decides where its value lives. */
function dataOf(context: object, name: string): PropertyDescriptor | undefined {
  const own = Object.getOwnPropertyDescriptor(context, name)
  if (own === undefined) return dataOf(Object.getPrototypeOf(context) as object, name)
  return own.writable === true ? own : undefined
}
