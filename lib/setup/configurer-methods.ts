import { invalidOption, nearest } from '../support/check.js'
import { methodsOf } from '../support/lineage.js'
import { isPlainObject, nameOf } from '../support/objects.js'
import type { WebMvcConfigurer } from './configurer.js'
import type { StrayGuards } from './stray-guards.js'

const CALLED = Object.keys({
  addInterceptors: true,
  addResourceHandlers: true,
  addViewControllers: true,
  addCorsMappings: true,
  configureViewResolvers: true,
  configureAsyncSupport: true,
  configureApiVersioning: true,
  addFormatters: true,
  addArgumentResolvers: true,
  addReturnValueHandlers: true,
  configureMessageConverters: true,
  extendMessageConverters: true,
  configureHandlerExceptionResolvers: true,
  extendHandlerExceptionResolvers: true
} satisfies Record<Exclude<keyof WebMvcConfigurer, 'order'>, true>)

/** Spring's other methods, and what does their job here. */
const ELSEWHERE = new Map([
  ['configurePathMatch', "Use the option prefix, and Fastify's routerOptions."],
  ['configureContentNegotiation', 'Give mappings produces, or set views.contentNegotiation.'],
  ['configureDefaultServletHandling', "An unmapped path is the host's already. Otherwise, set urlMap.defaultHandler."],
  ['addErrorResponseInterceptors', 'Use the option exceptionHandlers, or an onSend hook.'],
  ['getValidator', 'Give each argument its schema or its validator.'],
  ['getMessageCodesResolver', 'Register a MessageSource, which is asked for each code.']
])

const HOLDS_GUARD = 'is or holds an interceptor that would never run. List that in the option interceptors.'

/** Warns of each method that looks as if it were called, and is not. One that would have added a guard stops the start. */
export function checkConfigurer(configurer: object, strays: StrayGuards, warn: (message: string) => void): void {
  const where = `The configurer '${nameOf(configurer)}'`
  const methods = methodsOf(configurer)
  const isHelper = (name: string): boolean =>
    [...methods].some(([other, method]) => other !== name && String(method).includes(`this.${name}`))
  const idle = [...methods.keys()]
    .filter(name => !CALLED.includes(name) && !isHelper(name))
    .flatMap(name => {
      const near = nearest(name, CALLED)
      if (
        !methods.has('addInterceptors') &&
        (near === 'addInterceptors' || /^(?:add|configure|register)Interceptors?$/.test(name))
      ) {
        throw invalidOption(where, `has '${name}'. Did you mean 'addInterceptors'?`)
      }
      const others = /^(?:add|configure|extend)[A-Z]/.test(name) ? `Its methods are: ${CALLED.join(', ')}.` : undefined
      const fix = ELSEWHERE.get(name) ?? (near === undefined ? others : `Did you mean '${near}'?`)
      return fix === undefined ? [] : `${where} has ${name}(), which is never called. ${fix}`
    })
  idle.forEach(warn)
  for (const name of CALLED.filter(
    each => !(each in configurer) && typeof Reflect.get(configurer.constructor ?? {}, each) === 'function'
  )) {
    const problem = `has a static ${name}(), which is never called. Take 'static' away.`
    if (name === 'addInterceptors') throw invalidOption(where, problem)
    warn(`${where} ${problem}`)
  }
  // What addInterceptors() reads, it may pass on in any form.
  const isRead = (name: string): boolean => methods.has('addInterceptors') && isHelper(name)
  if (!isRead('preHandle')) strays.note(configurer, where, HOLDS_GUARD)
  if (!isRead('interceptors')) strays.note(Reflect.get(configurer, 'interceptors'), where, HOLDS_GUARD)
  if (CALLED.some(name => name in configurer)) return
  if ('preHandle' in configurer || (isPlainObject(configurer) && 'interceptors' in configurer)) {
    throw invalidOption(where, HOLDS_GUARD)
  }
  if (idle.length > 0 || methods.has('afterPropertiesSet') || methods.has('dispose')) return
  warn(`${where} has no effect. Give it one of: ${CALLED.join(', ')}.`)
}

/** A registry on which a call of a method that it lacks is a warning, and goes on down the chain. */
export function tolerant<T extends object>(registry: T, where: string, warn: (message: string) => void): T {
  const proxy: T = new Proxy(registry, {
    get(target, name) {
      const own: unknown = Reflect.get(target, name)
      if (typeof name === 'symbol' || name === 'then') return own
      return (...args: unknown[]) => {
        if (typeof own === 'function') own(...args)
        else warn(`${where} calls ${name}(), which has no effect. It can call: ${Object.keys(target).join(', ')}.`)
        return proxy
      }
    }
  })
  return proxy
}
