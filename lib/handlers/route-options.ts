import type { RouteShorthandOptions } from 'fastify'
import { aFunction, anObject, invalidOption, oneOrMany, shape, type Check } from '../support/check.js'
import { isObject } from '../support/objects.js'

/** Fastify's route hooks, each with the number of arguments that comes before its `done`. */
const ARGUMENTS = {
  onRequest: 2,
  preParsing: 3,
  preValidation: 2,
  preHandler: 2,
  preSerialization: 3,
  onSend: 3,
  onResponse: 2,
  onError: 3,
  onTimeout: 2,
  onRequestAbort: 1
}

export type Phase = keyof typeof ARGUMENTS
export const PHASES = Object.keys(ARGUMENTS) as Phase[]

/** Fastify's route hooks: each callback or async, and one or a list. */
export type RouteHooks = Readonly<Pick<RouteShorthandOptions, Phase>>

export const HOOK_CHECKS = Object.fromEntries(PHASES.map(phase => [phase, oneOrMany(aHook(phase))])) as Record<
  Phase,
  Check
>

/** Route options that need a route of their own in the host's router. */
export const NATIVE_ONLY = [
  'websocket',
  'wsHandler',
  'constraints',
  'childLoggerFactory',
  'exposeHeadRoute',
  'prefixTrailingSlash'
]
const OWN_OPTIONS = [...PHASES, 'url', 'path', 'method', 'handler', 'schema', 'config', 'bodyLimit']
const FUNCTIONS = ['validatorCompiler', 'serializerCompiler', 'schemaErrorFormatter']

export const routeOptionsCheck: Check = (value, where) => {
  anObject(value, where)
  for (const [key, option] of Object.entries(value as object)) {
    if (option === undefined) continue
    if (NATIVE_ONLY.includes(key)) throw nativeOnly(where, key)
    if (OWN_OPTIONS.includes(key)) throw invalidOption(where, `has '${key}'. Give that to the mapping itself.`)
    if (key === 'errorHandler' || (FUNCTIONS.includes(key) && option !== null)) aFunction(option, `${where}.${key}`)
  }
}

/** As `shape`, but an option that only a native route can have is called that. */
export function mappingShape<T>(...args: Parameters<typeof shape<T>>): Check {
  const check = shape<T>(...args)
  return (value, where) => {
    const key = NATIVE_ONLY.find(each => isObject(value) && each in value)
    if (key !== undefined) throw nativeOnly(where, key)
    check(value, where)
  }
}

export function nativeOnly(where: string, key: string): Error {
  return invalidOption(where, `has '${key}', which cannot work behind a dispatcher. Use a native route for it.`)
}

function aHook(phase: Phase): Check {
  return (value, where) => {
    aFunction(value, where)
    const hook = value as () => unknown
    if (hook.constructor.name === 'AsyncFunction' && hook.length > ARGUMENTS[phase]) {
      throw invalidOption(where, 'is async and also takes done. Drop one of the two.')
    }
  }
}
