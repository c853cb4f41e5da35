import type { FastifyRequest } from 'fastify'
import type { Converter } from '../../binding/converter.js'
import { isBuiltIn } from '../../binding/scalars.js'
import type { ResolvedType } from '../../binding/resolved-type.js'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import { needsJudging } from '../../forms/judged-parameters.js'
import type { MethodParameter } from '../handler-method.js'

type ShortCut = (request: FastifyRequest) => unknown
type Values = Record<string, unknown>

const MAKERS: Readonly<Record<string, (name: string, converter: Converter) => ShortCut>> = {
  PathVariable: (name, converter) => request => convertPlain((request.params as Values)[name], converter),
  RequestParam: (name, converter) => request => {
    const exchange = exchangeOf(request)
    const isAlone = exchange.body === undefined && !needsJudging(exchange)
    return isAlone ? convertPlain((request.query as Values)[name], converter) : undefined
  }
}

/** Methods that take the same value share the function, which keeps it in the processor's cache. */
const made = new Map<Converter, Map<string, ShortCut>>()

/** Most values are one well-formed text of a built-in type, and need none of the steps that bind the rest. */
export function shortCutFor({ annotation }: MethodParameter, type: ResolvedType): ShortCut | undefined {
  const { kind, name, options } = annotation!
  const make = MAKERS[kind]
  const isPlain = options.schema === undefined && options.trim !== true
  if (!make || !isPlain || type.kind !== 'scalar' || !isBuiltIn(type.converter)) return undefined
  const byName = made.get(type.converter) ?? new Map<string, ShortCut>()
  const key = `${kind} ${name}`
  if (!byName.has(key)) made.set(type.converter, byName.set(key, make(name!, type.converter)))
  return byName.get(key)
}

function convertPlain(text: unknown, converter: Converter): unknown {
  return typeof text === 'string' && text !== '' && !text.includes('%') ? converter.convert(text) : undefined
}
