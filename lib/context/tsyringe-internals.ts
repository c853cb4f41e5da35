import { container as globalContainer, delay, Lifecycle, type DependencyContainer, type InjectionToken } from 'tsyringe'
import { lineageOf } from '../support/lineage.js'
import { NONE } from '../support/lists.js'

// tsyringe has no public way to ask about a registration, or to make a container forget what it has built. All that
// leans on its private members is here, and `test/context/{resolution,lifetimes}.test.ts` name each of them.

export interface Registration {
  readonly provider: { readonly useClass?: unknown; readonly useToken?: unknown }
  readonly options: { readonly lifecycle: Lifecycle }
  instance?: unknown
}

interface Internals {
  readonly parent: Container | undefined
  disposables: Pick<Set<object>, 'add'>
  getAllRegistrations(token: InjectionToken): Registration[] | null
  resolveRegistration(registration: Registration, context: unknown): unknown
  construct(type: unknown, context: unknown): unknown
}

/** The arguments after the token carry one resolution from container to container, for ResolutionScoped. */
export interface Resolver {
  resolve(token: InjectionToken, ...resolution: unknown[]): unknown
  resolveAll(token: InjectionToken, ...resolution: unknown[]): unknown[]
}

export type Container = Resolver & DependencyContainer & Internals

/** What `delay()` gives. */
export interface Delayed {
  wrap(): unknown
  createProxy(build: (target: unknown) => unknown): object
}

/** A container's own methods, to call where they have been overridden. */
export const PLAIN = Object.getPrototypeOf(globalContainer) as Resolver &
  Internals &
  Pick<DependencyContainer, 'createChildContainer'> & { register(token: InjectionToken, ...rest: unknown[]): unknown }

const DELAYED = delay(() => Object).constructor

export function isDelayed(token: unknown): token is Delayed {
  return token instanceof DELAYED
}

/** Undefined while the class is not defined yet. */
export function targetOf(delayed: Delayed): unknown {
  try {
    return delayed.wrap()
  } catch {
    return undefined
  }
}

export function newResolution(): unknown {
  return { scopedResolutions: new Map() }
}

/** Those of the nearest container that has any. */
export function registrationsOf(container: DependencyContainer, token: unknown): readonly Registration[] {
  return (container as Container).getAllRegistrations(token as InjectionToken) ?? NONE
}

/** The one that `resolve()` uses. */
export function registrationOf(container: DependencyContainer, token: unknown): Registration | undefined {
  return registrationsOf(container, token).at(-1)
}

/** Whether its container keeps the instance. */
export function isLasting({ options: { lifecycle } }: Registration): boolean {
  return lifecycle === Lifecycle.Singleton || lifecycle === Lifecycle.ContainerScoped
}

/** A child starts with copies of its parent's registrations of a token if one of them is container-scoped. */
export function countRegistrations(container: DependencyContainer, token: symbol): { own: number; copied: number } {
  const internals = container as unknown as Internals
  const all = container.isRegistered(token) ? internals.getAllRegistrations(token)! : []
  const above = internals.parent?.getAllRegistrations(token) ?? []
  const copied = all.filter(({ options }) => above.some(each => each.options === options)).length
  return { own: all.length - copied, copied }
}

/**
 * Resolves as `container` does, but offers each transient that has a `dispose()` to `adopt`: the container itself would
 * hold it for good. What outlives the resolution is built by the container, with all that it injects, and goes to `keep`.
 */
export function lendingView(
  container: DependencyContainer,
  adopt: (transient: object) => boolean,
  keep: (instance: unknown) => unknown
): Resolver {
  const holder = container as Container
  const view = Object.create(holder) as Container
  view.disposables = { add: instance => (adopt(instance) || holder.disposables.add(instance)) as never }
  view.resolveRegistration = (registration, context) =>
    isMadeAnew(registration)
      ? holder.resolveRegistration.call(view, registration, context)
      : keep(holder.resolveRegistration(registration, context))
  return view
}

/** A factory may cache what it makes. */
function isMadeAnew(registration: Registration): boolean {
  return !isLasting(registration) && !('useFactory' in registration.provider)
}

export const PARAMETER_TYPES = 'design:paramtypes'
const INJECTED = 'injectionTokens'

export function describesParameters(type: object): boolean {
  return Reflect.hasOwnMetadata(PARAMETER_TYPES, type) || Reflect.hasOwnMetadata(INJECTED, type)
}

/** What a constructor is given, as the nearest class that says anything of it has recorded: `@inject()`, or else types. */
export function parametersOf(type: object): unknown[] {
  const owner = lineageOf(type).find(describesParameters)
  if (owner === undefined) return []
  const types = (Reflect.getMetadata(PARAMETER_TYPES, owner) ?? []) as unknown[]
  return Object.assign([...types], Reflect.getOwnMetadata(INJECTED, owner) as object)
}

/** A parameter that is undefined where its token is not registered. */
export function asOptional(parameter: unknown): unknown {
  const isDescribed = typeof parameter === 'object' && parameter !== null && 'token' in parameter
  return { ...(isDescribed ? parameter : { token: parameter, multiple: false }), isOptional: true }
}

/** The tokens that a class's constructor is given. It has holes where there are none. */
export function injectedTokensOf(type: object): unknown[] {
  return parametersOf(type).map(each =>
    typeof each === 'object' && each !== null && 'token' in each ? each.token : each
  )
}
