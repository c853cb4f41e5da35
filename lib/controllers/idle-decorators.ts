import { methodsOf } from '../support/lineage.js'
import { noticesOf } from '../support/notices.js'
import type { Class } from '../support/objects.js'
import { facts, methodsWith } from './metadata.js'

/** A warning for each thing on a controller or an advice that has no effect where it stands. */
export function idleDecoratorsOf(type: Class): string[] {
  const prototype = type.prototype as object
  const advice = facts.advice.get(type)
  const [mapped, handlers, models] = [facts.mappings, facts.exceptionHandler, facts.modelAttribute].map(fact =>
    methodsWith(fact, type)
  ) as [string[], string[], string[]]
  const outside = (what: string, fact: Parameters<typeof methodsWith>[0], ...called: string[][]): string[] =>
    methodsWith(fact, type)
      .filter(name => !called.some(names => names.includes(name)))
      .map(name => `${what} on ${type.name}.${name} has no effect. Give the method a mapping, such as @GetMapping().`)
  const onClass = (isIdle: boolean, what: string, fix: string): string[] =>
    isIdle ? [`${what} on ${type.name} has no effect. ${fix}`] : []
  return [
    ...noticesOf(type),
    ...outside('@CrossOrigin', facts.cors, mapped),
    ...outside('@ResponseStatus', facts.status, mapped, handlers),
    ...outside('@Returns', facts.returns, mapped, handlers),
    ...outside('@ResponseBody', facts.responseBody, mapped, handlers),
    ...outside("An argument's decorator", facts.parameters, mapped, handlers, models),
    ...onClass(facts.modelAttribute.get(type) !== undefined, '@ModelAttribute', 'Put it on a method.'),
    ...onClass(advice?.assignableTypes?.length === 0, '@ControllerAdvice', 'List assignableTypes, or leave that out.'),
    ...onClass(
      advice === undefined && methodsOf(prototype).has('beforeBodyWrite'),
      'beforeBodyWrite()',
      'Move it to a @ControllerAdvice().'
    ),
    ...Object.entries({ '@SessionAttributes': facts.sessionAttributes, '@CrossOrigin': facts.cors }).flatMap(
      ([what, fact]) =>
        onClass(
          advice !== undefined && mapped.length === 0 && fact.get(type) !== undefined,
          what,
          'Put it on the controllers.'
        )
    )
  ]
}
