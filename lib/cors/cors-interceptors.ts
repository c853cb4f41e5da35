import type { FastifyReply, FastifyRequest } from 'fastify'
import { exchangeOf } from '../dispatch/request/exchange.js'
import type { CorsInterceptor } from '../dispatch/planning/handler-plan.js'
import { ResponseStatusError } from '../http/errors.js'
import { splitHeaderList } from '../http/header-list.js'
import { PathPattern } from '../http/path-pattern.js'
import type { PathOptions, RequestPath } from '../http/request-path.js'
import { addVary } from '../http/vary.js'
import { toList, type OneOrMany } from '../support/lists.js'
import { combine, CorsPolicy, type CorsOptions } from './cors-policy.js'

/** CORS options for the paths that match a pattern. The first mapping that matches counts. */
export interface CorsMapping extends CorsOptions {
  readonly path: OneOrMany<string>
}

interface Rule {
  readonly pattern: PathPattern
  readonly policy: CorsPolicy
}

const VARY = ['Origin', 'Access-Control-Request-Method', 'Access-Control-Request-Headers']

/** Makes the interceptor that checks CORS before all others. A handler that no rule can reach gets none. */
export class CorsInterceptors {
  private readonly rules: ReadonlyArray<Rule & { options: CorsOptions }>

  constructor(mappings: readonly CorsMapping[], paths: PathOptions) {
    this.rules = mappings.flatMap(options =>
      toList(options.path).map(path => ({
        options,
        pattern: new PathPattern(path, paths),
        policy: new CorsPolicy(options, `The CORS mapping '${path}'`)
      }))
    )
  }

  forPattern(pattern: PathPattern | undefined): CorsInterceptor | undefined {
    const rules = this.rules.filter(rule => pattern === undefined || !rule.pattern.isDisjointFrom(pattern))
    return rules.length === 0 ? undefined : interceptorOf(rules, undefined)
  }

  /** For a handler with options of its own, which add to those of the path. */
  forHandler(
    own: CorsOptions,
    patterns: readonly PathPattern[],
    methods: readonly string[],
    name: string
  ): CorsInterceptor {
    const options = { ...own, methods: own.methods ?? (methods.length === 0 ? undefined : methods) }
    const where = `The CORS options of '${name}'`
    const rules = this.rules
      .filter(rule => patterns.some(pattern => !rule.pattern.isDisjointFrom(pattern)))
      .map(rule => ({ pattern: rule.pattern, policy: new CorsPolicy(combine(rule.options, options), where) }))
    const isCovered = patterns.every(pattern => rules.some(rule => rule.pattern.covers(pattern)))
    return interceptorOf(rules, isCovered ? undefined : new CorsPolicy(options, where))
  }
}

function interceptorOf(rules: readonly Rule[], fallback: CorsPolicy | undefined): CorsInterceptor {
  const policyOf = ({ segments }: RequestPath): CorsPolicy | undefined =>
    rules.find(({ pattern }) => pattern.match(segments) !== undefined)?.policy ?? fallback
  return {
    name: 'CORS',
    varyOn: path => (policyOf(path) === undefined ? [] : VARY),
    allowReading(path, request, reply) {
      const policy = policyOf(path)
      if (policy === undefined) return false
      addVary(reply, ...VARY)
      const { origin } = request.headers
      const isForeign = origin !== undefined && !isSameOrigin(origin, request)
      // An origin that is allowed may learn that its method is not.
      const method = reply.statusCode === 405 ? undefined : request.method
      const headers = isForeign ? policy.check(origin, method, undefined) : undefined
      if (headers !== undefined) reply.headers(headers)
      return headers !== undefined
    },
    preHandle(request, reply) {
      const { path, includedBy, preflightMethod } = exchangeOf(request)
      const policy = policyOf(path!)
      return policy === undefined || includedBy !== undefined || enforce(policy, request, reply, preflightMethod)
    }
  }
}

function enforce(
  policy: CorsPolicy,
  request: FastifyRequest,
  reply: FastifyReply,
  preflightMethod: string | undefined
): boolean {
  addVary(reply, ...VARY)
  const { origin, 'access-control-request-headers': names = '' } = request.headers
  if (origin === undefined || (preflightMethod === undefined && isSameOrigin(origin, request))) return true
  const requested = preflightMethod === undefined ? undefined : splitHeaderList(names)
  const headers = policy.check(origin, preflightMethod ?? request.method, requested)
  if (headers === undefined) {
    throw new ResponseStatusError(403, 'This origin, method or header is not allowed in a cross-origin request.')
  }
  reply.headers(headers)
  return preflightMethod === undefined
}

function isSameOrigin(origin: string, { protocol, host }: FastifyRequest): boolean {
  const own = `${protocol}://${host}`
  return origin === own || (URL.canParse(origin) && URL.canParse(own) && new URL(origin).origin === new URL(own).origin)
}
