import { andThen, attempt, isPromise, type MaybePromise } from '../support/async.js'
import { ConfigurationError, DispatcherError, messageOf } from '../support/errors.js'
import { byOrder } from '../support/lists.js'
import { noticesOf } from '../support/notices.js'
import { nameOf } from '../support/objects.js'
import type { ApplicationContext, BeanPostProcessor, ComponentLifecycle } from './application-context.js'

/** Initializations that have begun. A root's component may serve several dispatchers, but is initialized once. */
const initializations = new WeakMap<object, unknown>()

export function hasCallbacks(component: ComponentLifecycle): boolean {
  const { setBeanName, setEnvironment, setApplicationContext, afterPropertiesSet } = component
  return (setBeanName ?? setEnvironment ?? setApplicationContext ?? afterPropertiesSet) !== undefined
}

export function isInitialized(component: object): boolean {
  return initializations.has(component)
}

/** Takes a dispatcher's components through their life-cycle callbacks and the post-processors. */
export class Callbacks {
  private postProcessors: readonly BeanPostProcessor[] = []
  /** What has become of each lasting component: a promise only while its callbacks run. */
  private readonly prepared = new Map<unknown, MaybePromise<object>>()
  private readonly entered = new Set<object>()

  constructor(
    private readonly context: () => ApplicationContext,
    private readonly warn: (message: string) => void
  ) {}

  usePostProcessors(processors: readonly BeanPostProcessor[]): void {
    this.postProcessors = byOrder(processors)
    for (const each of processors) {
      if ((each.postProcessBeforeInitialization ?? each.postProcessAfterInitialization) !== undefined) continue
      this.warn(
        `The BeanPostProcessor '${nameOf(each)}' has no effect. ` +
          'Give it postProcessBeforeInitialization() or postProcessAfterInitialization().'
      )
    }
  }

  /** Lets another dispatcher initialize the components again. */
  forget(): void {
    for (const component of this.prepared.keys()) initializations.delete(component as object)
  }

  existFor(component: ComponentLifecycle): boolean {
    return this.postProcessors.length > 0 || hasCallbacks(component)
  }

  /** What the post-processors have made of a lasting component. Undefined until its callbacks have finished. */
  resultOf(component: unknown): object | undefined {
    const prepared = this.prepared.get(component)
    return isPromise(prepared) ? undefined : prepared
  }

  /** The life cycle of a component that lives for one request, and so is not remembered. */
  initialize(component: object, name: string): MaybePromise<object> {
    return this.runCallbacks(component, name, () => (component as ComponentLifecycle).afterPropertiesSet?.())
  }

  /** The life cycle of a component that lasts, once. */
  prepare(component: object, name: string): MaybePromise<object> {
    const known = this.prepared.get(component)
    if (known !== undefined) return known
    // A callback may resolve its own component, or one that injects it.
    if (this.entered.has(component)) return component
    noticesOf(component).forEach(this.warn)
    const initializeOnce = (): unknown => {
      if (!initializations.has(component)) {
        initializations.set(component, (component as ComponentLifecycle).afterPropertiesSet?.())
      }
      return initializations.get(component)
    }
    const remember = (result: object): object => {
      this.prepared.set(component, result).set(result, result)
      return result
    }
    this.entered.add(component)
    const prepared = attempt(
      () => andThen(this.runCallbacks(component, name, initializeOnce), remember),
      cause => {
        this.entered.delete(component)
        this.prepared.delete(component)
        initializations.delete(component)
        const reason = cause instanceof DispatcherError ? `${cause.message} (${cause.code})` : messageOf(cause)
        throw new ConfigurationError('COMPONENT_FAILED', `The component '${name}' failed to initialize: ${reason}`, {
          cause
        })
      }
    )
    this.entered.delete(component)
    this.prepared.set(component, prepared)
    return prepared
  }

  private runCallbacks(component: ComponentLifecycle, name: string, initialize: () => unknown): MaybePromise<object> {
    component.setBeanName?.(name)
    component.setEnvironment?.(this.context().environment)
    component.setApplicationContext?.(this.context())
    return andThen(this.postProcess('postProcessBeforeInitialization', component, name), current =>
      andThen(initialize(), () => this.postProcess('postProcessAfterInitialization', current, name))
    )
  }

  private postProcess(
    hook: Exclude<keyof BeanPostProcessor, 'order'>,
    component: object,
    name: string
  ): MaybePromise<object> {
    return this.postProcessors.reduce<MaybePromise<object>>(
      (pending, processor) =>
        andThen(pending, current => andThen(processor[hook]?.(current, name), replaced => replaced ?? current)),
      component
    )
  }
}
