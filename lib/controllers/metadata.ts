import type { Returned } from '../contracts/returns.js'
import type { CorsOptions } from '../cors/cors-policy.js'
import type { ErrorSelector } from '../exceptions/exception-table.js'
import { RESPONSE_STATUS, type DeclaredStatus } from '../exceptions/problem-details.js'
import type { MappingOptions } from '../handlers/route.js'
import { applyWaiting, decorator, type OnClass, type OnMember } from '../support/decorators.js'
import { lineageOf } from '../support/lineage.js'
import type { Class } from '../support/objects.js'

/** Which controllers an advice applies to, and in which place. */
export interface AdviceOptions {
  /** Lower comes first, and none comes last. */
  readonly order?: number
  /** Controller classes, or their bases. Without a list, it applies to every handler. */
  readonly assignableTypes?: readonly Class[]
}

/** What a parameter's decorator recorded. */
export interface ParameterAnnotation {
  /** The decorator's name, such as `RequestParam`. */
  readonly kind: string
  readonly name: string | undefined
  readonly options: Readonly<Record<string, unknown>>
}

/** The members that carry a fact, for each prototype. A property is not among a prototype's own names. */
const decorated = new WeakMap<object, Set<string>>()

/** One fact that decorators record on classes or methods. A subclass inherits it unless it records its own. */
class Fact<T> {
  /** Most facts are recorded nowhere, and to learn that from each method's metadata would slow the start. */
  private isRecorded = false

  constructor(private readonly key = Symbol('fastify-dispatcher')) {}

  get(target: object, method?: string | symbol): T | undefined {
    return this.isRecorded ? (Reflect.getMetadata(this.key, target, method!) as T | undefined) : undefined
  }

  /** A method's, else its class's. */
  nearest(type: Class, method: string | symbol): T | undefined {
    return this.get(type.prototype as object, method) ?? this.get(type)
  }

  /** What the class and each of its bases has recorded itself, for the class or a method, the furthest base first. */
  lineage(type: Class, method?: string): T[] {
    if (!this.isRecorded) return []
    return lineageOf(type)
      .map(
        each =>
          Reflect.getOwnMetadata(this.key, method === undefined ? each : (each.prototype as object), method!) as
            T | undefined
      )
      .filter(each => each !== undefined)
      .reverse()
  }

  update(target: object, method: unknown, change: (own: T | undefined) => T): void {
    if (typeof method === 'string') decorated.set(target, (decorated.get(target) ?? new Set<string>()).add(method))
    this.isRecorded = true
    const own = Reflect.getOwnMetadata(this.key, target, method as string) as T | undefined
    Reflect.defineMetadata(this.key, change(own), target, method as string)
  }

  decorator(value: T): OnClass & OnMember {
    return decorator((target, member) => this.update(target, member, () => value))
  }
}

export const facts = {
  controller: new Fact<true>(),
  advice: new Fact<AdviceOptions>(),
  mappings: new Fact<readonly MappingOptions[]>(),
  responseBody: new Fact<true>(),
  status: new Fact<DeclaredStatus>(RESPONSE_STATUS),
  returns: new Fact<Returned>(),
  cors: new Fact<CorsOptions>(),
  sessionAttributes: new Fact<readonly string[]>(),
  modelAttribute: new Fact<{ readonly name: string | undefined }>(),
  exceptionHandler: new Fact<readonly ErrorSelector[]>(),
  parameters: new Fact<ReadonlyArray<ParameterAnnotation | undefined>>()
}

/** The names of a class's methods that carry the fact, inherited ones included. */
export function methodsWith(fact: Pick<Fact<unknown>, 'get'>, type: Class): string[] {
  applyWaiting(type)
  const names = new Set<string>()
  for (let prototype: unknown = type.prototype; prototype !== null; prototype = Object.getPrototypeOf(prototype)) {
    for (const name of [...Object.getOwnPropertyNames(prototype), ...(decorated.get(prototype as object) ?? [])]) {
      names.add(name)
    }
  }
  return [...names].filter(name => fact.get(type.prototype as object, name) !== undefined)
}
