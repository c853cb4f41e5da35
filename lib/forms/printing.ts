import type { FastifyRequest } from 'fastify'
import type { Converter } from '../binding/converter.js'
import { stepsOfName } from '../binding/field-path.js'
import { print } from '../binding/print.js'
import { ANY, memberTypeOf, type ResolvedType } from '../binding/resolved-type.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { NONE } from '../support/lists.js'
import { getMember, itemsOf } from './members.js'

/** By the body reader, which the binding tools and every runtime of one dispatcher have in common. */
const registered = new WeakMap<object, readonly Converter[]>()

/** Lets a dispatcher's views print by its registered converters. */
export function shareConverters(reader: object, converters: readonly Converter[]): void {
  registered.set(reader, converters)
}

export function convertersOf(request: FastifyRequest): readonly Converter[] {
  return registered.get(exchangeOf(request).runtime.reader) ?? NONE
}

/** A member of `target`, as the text that would bind to it. */
export function printField(type: ResolvedType, target: unknown, field: string, request: FastifyRequest): unknown {
  let value = target
  for (const step of stepsOfName(field).filter(each => each !== '')) {
    value = getMember(value instanceof Set ? itemsOf(value) : value, step, true)
    type = memberTypeOf(type, step) ?? ANY
  }
  return print(type, value, convertersOf(request))
}
