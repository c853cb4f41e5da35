import type { FastifyRequest } from 'fastify'
import { contextOf } from '../dispatch/request/dispatch-context.js'
import { EXCHANGE, Exchange } from '../dispatch/request/exchange.js'
import { findHandler } from '../dispatch/request/handler-lookup.js'
import type { Runtime } from '../dispatch/runtime.js'
import { ResponseStatusError } from '../http/errors.js'
import { parseQuery } from '../http/query.js'
import { isInspectable, type MappingRow, type Rival } from '../mapping/inspectable.js'
import { attempt, isPromise } from '../support/async.js'
import { messageOf } from '../support/errors.js'
import { openMethodsOf } from './guard-proof.js'
import type { Host } from './host.js'

/** A request to explain. */
export interface ExplainedRequest {
  /** The default is GET. For a form, the one that its `_method` asks for. */
  readonly method?: string
  /** As a client would send it, with the prefix. */
  readonly url: string
  readonly headers?: Readonly<Record<string, string>>
}

/** What a dispatcher would do with a request. */
export interface Explanation {
  /** The chosen handler's name. */
  readonly handler: string | null
  readonly pattern: string | null
  readonly variables: Readonly<Record<string, string>>
  /** The names of the interceptors that apply, in preHandle's order. */
  readonly interceptors: readonly string[]
  /** Those that apply as well, if any, to the path that the value of a `{*name}` spells. */
  readonly interceptorsOfValue?: readonly string[]
  /** Why no handler is chosen. The status is null where a mapping answers only asynchronously. */
  readonly refusal: { readonly status: number | null; readonly reason: string } | null
  /** The other mappings whose path matches, and why each lost. */
  readonly rivals: readonly Rival[]
}

export function rowsOf({ mappings }: Runtime): MappingRow[] {
  return mappings.filter(isInspectable).flatMap(({ rows }) => rows)
}

export function printMappings(runtime: Runtime): string {
  const table = [
    ['METHOD', 'PATTERN', 'CONDITIONS', 'HANDLER', 'INTERCEPTORS'],
    ...rowsOf(runtime).map(row => [
      row.methods.join(',') || '*',
      runtime.paths.prefix + row.plan.pattern!.text,
      row.conditions.join('; ') || '-',
      row.plan.name,
      interceptorsOf(row)
    ])
  ]
  const widths = table[0]!.map((_, column) => table.reduce((width, row) => Math.max(width, row[column]!.length), 0))
  return table
    .map(row =>
      row
        .map((cell, column) => cell.padEnd(widths[column]!))
        .join('  ')
        .trimEnd()
    )
    .join('\n')
}

function interceptorsOf(row: MappingRow): string {
  const { interceptors, conditional, guards, methods } = row.plan
  const passed = guards.filter(guard => openMethodsOf(row, guard).length === methods.length)
  const names = interceptors
    .filter(link => !passed.includes(link))
    .map(link => link.name + (conditional.includes(link) && !link.isGuard ? '?' : ''))
  const partly = guards.flatMap(guard => {
    const open = passed.includes(guard) ? [] : openMethodsOf(row, guard).filter(each => row.methods.includes(each))
    return open.length === 0 ? [] : `(open for ${open.join(',')}: not behind ${guard.name})`
  })
  const wholly = passed.length === 0 ? [] : [`(open: not behind ${passed.map(({ name }) => name).join(', ')})`]
  return [names.join(', ') || '-', ...wholly, ...partly].join('  ')
}

export function explain(runtime: Runtime, host: Host, explained: ExplainedRequest): Explanation {
  const exchange = imagine(runtime, host, explained)
  const isPending = isPromise(findHandler(exchange))
  const { request, leg } = exchange
  const { plan, refusal, chain, path } = leg
  const isReadable = attempt(
    () => path?.segments !== undefined,
    () => false
  )
  const ofValue = chain.interceptors.filter(link => !plan!.applies(link, request.method, path!))
  const refused = isPending
    ? { status: null, reason: 'A handler mapping answers asynchronously.' }
    : refusal === undefined
      ? { status: 404, reason: 'No mapping takes the request.' }
      : { status: refusal instanceof ResponseStatusError ? refusal.status : 500, reason: messageOf(refusal) }
  return {
    handler: plan?.name ?? null,
    pattern: plan?.pattern?.text ?? null,
    variables: { ...(request.params as Record<string, string>) },
    interceptors: chain.interceptors.filter(link => !ofValue.includes(link)).map(({ name }) => name),
    ...(ofValue.length > 0 && { interceptorsOfValue: ofValue.map(({ name }) => name) }),
    refusal: plan === undefined ? refused : null,
    rivals: isReadable ? runtime.mappings.filter(isInspectable).flatMap(mapping => mapping.rivalsIn(exchange)) : []
  }
}

/** As much of a request as a handler mapping can reasonably ask for. */
function imagine(
  runtime: Runtime,
  { server, log }: Host,
  { method = 'GET', url, headers = {} }: ExplainedRequest
): Exchange {
  const raw = {
    method: method.toUpperCase(),
    url,
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]))
  }
  const exchange = new Exchange(runtime, raw, runtime.paths.read(url))
  const request = { ...raw, raw, query: parseQuery(url), params: {}, server, log, [EXCHANGE]: exchange }
  exchange.request = { ...request, dispatch: contextOf(exchange) } as unknown as FastifyRequest
  return exchange
}
