import type { FastifyRequest } from 'fastify'
import type { Converter } from '../binding/converter.js'
import { stepsOfName } from '../binding/field-path.js'
import { print } from '../binding/print.js'
import { ANY, memberTypeOf, type ResolvedType } from '../binding/resolved-type.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { getMember, itemsOf } from '../binding/members.js'

export function convertersOf(request: FastifyRequest): readonly Converter[] {
  return exchangeOf(request).runtime.converters as readonly Converter[]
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
