import type { DependencyContainer } from 'tsyringe'
import type { Ordered } from '../support/lists.js'
import type { Environment } from './environment.js'

/** A dispatcher's container and environment, as its components and initializers see them. */
export interface ApplicationContext {
  /** The dispatcher's name. */
  readonly name: string
  /** The dispatcher's own container. It also resolves what the root has. */
  readonly container: DependencyContainer
  readonly environment: Environment
  /** Tells the listeners. It resolves when they are done, and never rejects. */
  publishEvent(event: object): Promise<void>
}
/** The container token for the application context. */
export const ApplicationContext = Symbol('ApplicationContext')

/**
 * Prepares the context before anything is resolved from it.
 *
 * @example
 * initializers: [async ({ container }) => { container.register('db', { useValue: await connect() }) }]
 */
export type ContextInitializer =
  ((context: ApplicationContext) => unknown) | (Ordered & { initialize(context: ApplicationContext): unknown })

/** The callbacks that a component may have, in the order that they are called. */
export interface ComponentLifecycle {
  setBeanName?(name: string): void
  setEnvironment?(environment: Environment): void
  setApplicationContext?(context: ApplicationContext): void
  /** The dispatcher does not start until this has finished. */
  afterPropertiesSet?(): unknown
  /** Called on close, if the dispatcher made the component. */
  dispose?(): unknown
}

/** Sees each component around its `afterPropertiesSet`. What a hook returns, if anything, replaces the component. */
export interface BeanPostProcessor extends Ordered {
  postProcessBeforeInitialization?(component: object, name: string): unknown
  postProcessAfterInitialization?(component: object, name: string): unknown
}
/** The container token for post-processors. */
export const BeanPostProcessor = Symbol('BeanPostProcessor')
