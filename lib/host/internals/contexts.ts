import type { FastifyInstance } from 'fastify'

/** Each context has its parent as its prototype. */
export function rootOf(app: FastifyInstance): FastifyInstance {
  const parent = Object.getPrototypeOf(app) as Partial<FastifyInstance> | null
  return parent?.server === app.server ? rootOf(parent as FastifyInstance) : app
}

/** What `setReplySerializer` or `setSchemaErrorFormatter` was given. Fastify has no getter for either. */
export function settingOf<T>(
  app: object | null,
  name: 'replySerializerDefault' | 'schemaErrorFormatter' | 'hooks'
): T | undefined {
  if (app === null) return undefined
  const key = Object.getOwnPropertySymbols(app).find(({ description }) => description === `fastify.${name}`)
  return key === undefined
    ? settingOf(Object.getPrototypeOf(app) as object | null, name)
    : ((Reflect.get(app, key) as T) ?? undefined)
}

/** A context's own list of one phase's hooks. It only saves time: where it is not found, nothing is left out. */
export function hooksOf(app: FastifyInstance, phase: string): unknown[] | undefined {
  const hooks = settingOf<Record<string, unknown>>(app, 'hooks')?.[phase]
  return Array.isArray(hooks) ? hooks : undefined
}

/** What a request or a reply of the dispatcher's context would have in place of our own decorator. */
export function inherited<T>(instance: object, name: string): T {
  return Reflect.get(Object.getPrototypeOf(Object.getPrototypeOf(instance)) as object, name, instance) as T
}

/** Fastify files a `*` parser under an empty name, which `hasContentTypeParser` finds only as a pattern's text. */
export function hasCatchAllParser(app: FastifyInstance): boolean {
  return app.hasContentTypeParser(Object.assign(/^/, { toString: () => '' }))
}

export function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | null | undefined)?.code
}
