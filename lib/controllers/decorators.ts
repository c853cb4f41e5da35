import { makeInjectable } from '../context/inheritance.js'
import { combine, corsOptions, type CorsOptions } from '../cors/cors-policy.js'
import { anErrorCondition, selectorOf, type ErrorCondition } from '../exceptions/exception-handlers.js'
import { mappingShape } from '../handlers/route-options.js'
import { MAPPING_CHECKS, type MappingOptions } from '../handlers/route.js'
import { aFunction, aNumber, listOf, satisfies, shape } from '../support/check.js'
import { classDecorator, decorator, noteIgnored, type OnClass, type OnMember } from '../support/decorators.js'
import { toList, unique, type OneOrMany } from '../support/lists.js'
import { isObject, nameOf, type Class } from '../support/objects.js'
import { facts, type AdviceOptions } from './metadata.js'

/** A mapping decorator takes paths, or options. */
export type MappingArgument = OneOrMany<string> | MappingOptions

const mappingOptions = mappingShape<MappingOptions>(MAPPING_CHECKS)
const adviceOptions = shape<AdviceOptions>({ order: aNumber, assignableTypes: listOf(aFunction) })
const aStatus = satisfies(
  'an HTTP status from 200 to 599',
  value => Number.isInteger(value) && Number(value) >= 200 && Number(value) < 600
)

function component(name: string, ...decorators: OnClass[]): OnClass {
  return classDecorator(name, type => {
    for (const decorate of decorators) decorate(type)
    makeInjectable(type)
  })
}

/** Marks a class whose methods handle requests and name views. The container injects its constructor's parameters. */
export function Controller(): OnClass {
  return component('@Controller', facts.controller.decorator(true))
}

/**
 * A controller whose methods return bodies.
 *
 * @example
 * @RestController() @RequestMapping('/books')
 * class Books {
 *   @GetMapping('/{id}') find (@PathVariable('id', 'integer') id: number) { return { id } }
 * }
 */
export function RestController(): OnClass {
  return component('@RestController', facts.controller.decorator(true), ResponseBody())
}

/** Marks a class whose exception handlers, model attributes and body advice serve many controllers. */
export function ControllerAdvice(options: AdviceOptions = {}): OnClass {
  adviceOptions(options, '@ControllerAdvice')
  return component('@ControllerAdvice', facts.advice.decorator(options))
}

/** An advice whose exception handlers return bodies. */
export function RestControllerAdvice(options?: AdviceOptions): OnClass {
  return component('@RestControllerAdvice', ControllerAdvice(options), ResponseBody())
}

/** Maps a method. On a class, it gives what the methods' mappings add to. */
export function RequestMapping(mapping: MappingArgument = {}): OnClass & OnMember {
  const options = toOptions(mapping)
  return decorator((target, method) => {
    if (typeof method === 'symbol') noteIgnored('The mapping', target, method, 'Give the method a plain name.')
    facts.mappings.update(target, method, (others = []) => [options, ...others])
    mappingOptions(
      options,
      `The mapping of ${method === undefined ? nameOf(target) : `${target.constructor.name}.${String(method)}`}`
    )
  })
}

function toOptions(mapping: MappingArgument): MappingOptions {
  return isObject(mapping) ? mapping : { path: mapping as OneOrMany<string> }
}

function mappingFor(method: string): (mapping?: OneOrMany<string> | Omit<MappingOptions, 'method'>) => OnMember {
  return (mapping = {}) => {
    const options = toOptions(mapping)
    return decorator((target, member) => {
      RequestMapping({ ...options, method })(target, member!)
      if (toList(options.method).every(each => each.toUpperCase() === method)) return
      noteIgnored(`The option method of the ${method} mapping`, target, member, 'Use @RequestMapping.')
    })
  }
}

/** Maps GET, and with it HEAD. */
export const GetMapping = mappingFor('GET')
/** Maps POST. */
export const PostMapping = mappingFor('POST')
/** Maps PUT. */
export const PutMapping = mappingFor('PUT')
/** Maps PATCH. */
export const PatchMapping = mappingFor('PATCH')
/** Maps DELETE. */
export const DeleteMapping = mappingFor('DELETE')

/** Makes what a method returns the body, and not a view's name. */
export function ResponseBody(): OnClass & OnMember {
  return facts.responseBody.decorator(true)
}

/** The status of a method's response, or of an error class. With a reason, the answer is a problem detail. */
export function ResponseStatus(status: number, reason?: string): OnClass & OnMember {
  aStatus(status, '@ResponseStatus')
  return decorator((target, member) =>
    facts.status.update(target, member, own => {
      if (own !== undefined && own.status !== status) {
        noteIgnored(`@ResponseStatus(${own.status})`, target, member, 'Keep one status.')
      }
      return { status, reason }
    })
  )
}

/** Allows cross-origin requests to a method, or to all of a class's. */
export function CrossOrigin(options: CorsOptions = {}): OnClass & OnMember {
  corsOptions(options, '@CrossOrigin')
  return decorator((target, member) => facts.cors.update(target, member, (own = {}) => combine(own, options)))
}

/** Keeps these model attributes in the session between a controller's requests, until `SessionStatus` ends that. */
export function SessionAttributes(...names: string[]): OnClass {
  return classDecorator('@SessionAttributes', type => {
    const given = names.flat()
    if (given.some(name => typeof name !== 'string')) {
      noteIgnored('An argument of @SessionAttributes', type, undefined, 'List names.')
    }
    const inherited = toList(facts.sessionAttributes.get(type))
    facts.sessionAttributes.update(type, undefined, () =>
      unique([...inherited, ...given.filter(name => typeof name === 'string')])
    )
  })
}

/**
 * Marks a method that answers errors of these classes, or those for which a last argument's `when` holds. With neither,
 * it answers its first parameter's emitted class.
 *
 * @example
 * @ExceptionHandler({ when: error => error.code === '23505' }) taken () { return ProblemDetail.forStatus(409) }
 */
export function ExceptionHandler(...errors: Array<Class<unknown> | ErrorCondition>): OnMember {
  const last: unknown = errors.at(-1)
  const [classes, condition] = isObject(last) ? [errors.slice(0, -1), last as ErrorCondition] : [errors, {}]
  listOf(aFunction)(classes, '@ExceptionHandler')
  anErrorCondition(condition, '@ExceptionHandler')
  const selector = selectorOf({ ...condition, error: [...(classes as Class[]), ...toList(condition.error)] })
  return decorator((target, member) => {
    if (member === undefined) noteIgnored('@ExceptionHandler', target, member, 'Put it on a method.')
    facts.exceptionHandler.update(target, member, (own = []) => [...own, selector])
  })
}
