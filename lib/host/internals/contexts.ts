import type { FastifyInstance } from 'fastify'

/** Each context has its parent as its prototype. */
function parentOf(app: FastifyInstance): FastifyInstance | undefined {
  const parent = Object.getPrototypeOf(app) as Partial<FastifyInstance> | null
  return parent?.server === app.server ? (parent as FastifyInstance) : undefined
}

export function rootOf(app: FastifyInstance): FastifyInstance {
  const parent = parentOf(app)
  return parent === undefined ? app : rootOf(parent)
}

/** The symbol under which an object of Fastify's has this member of its own. */
export function keyOf(object: object, name: string): symbol | undefined {
  return Object.getOwnPropertySymbols(object).find(({ description }) => description === `fastify.${name}`)
}

/** A setting of a context that Fastify has no getter for. */
export function settingOf<T>(
  app: object | null,
  name:
    'replySerializerDefault' | 'schemaErrorFormatter' | 'hooks' | 'Request' | 'Reply' | 'options' | 'schemaController'
): T | undefined {
  if (app === null) return undefined
  const key = keyOf(app, name)
  return key === undefined
    ? settingOf(Object.getPrototypeOf(app) as object | null, name)
    : ((Reflect.get(app, key) as T) ?? undefined)
}

/** A context's own list of one phase's hooks. No hook of the host's for requests is ever taken from it. */
export function hooksOf(app: FastifyInstance, phase: string): unknown[] | undefined {
  const hooks = settingOf<Record<string, unknown>>(app, 'hooks')?.[phase]
  return Array.isArray(hooks) ? hooks : undefined
}

/** False only if neither the context nor one above it has a hook in these phases. */
export function mayHaveHooks(app: FastifyInstance, phases: readonly string[]): boolean {
  const parent = parentOf(app)
  return (
    phases.some(phase => hooksOf(app, phase)?.length !== 0) || (parent !== undefined && mayHaveHooks(parent, phases))
  )
}

/** True only if the compiler of response schemas is seen to be Fastify's own, with no options. */
export function hasDefaultSerializer(app: FastifyInstance): boolean {
  const options = settingOf<{ serializerOpts?: object }>(app, 'options')
  const controller = settingOf<{ compilersFactory?: { buildSerializer?: { name: string } } }>(app, 'schemaController')
  return (
    app.serializerCompiler?.name === 'bound responseSchemaCompiler' &&
    controller?.compilersFactory?.buildSerializer?.name === 'buildSerializerFactory' &&
    options !== undefined &&
    Object.keys(options.serializerOpts ?? {}).length === 0
  )
}

/** What a request or a reply of the dispatcher's context would have in place of our own decorator. */
export function inherited<T>(instance: object, name: string): T {
  return Reflect.get(Object.getPrototypeOf(Object.getPrototypeOf(instance)) as object, name, instance) as T
}

/** The method that `decorator` shadows, from whichever context the instance is. */
export function shadowedBy<T>(decorator: T, instance: object, name: string): T {
  let holder = instance
  while (Object.getOwnPropertyDescriptor(holder, name)?.value !== decorator) {
    holder = Object.getPrototypeOf(holder) as object
  }
  return Reflect.get(Object.getPrototypeOf(holder) as object, name) as T
}

/** Fastify files a `*` parser under an empty name, which `hasContentTypeParser` finds only as a pattern's text. */
export function hasCatchAllParser(app: FastifyInstance): boolean {
  return app.hasContentTypeParser(Object.assign(/^/, { toString: () => '' }))
}

export function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | null | undefined)?.code
}
