import type { FastifyRequest } from 'fastify'
import { exchangeOf } from '../dispatch/request/exchange.js'
import type { Judge } from '../dispatch/planning/handler-plan.js'
import type { FieldErrors } from '../http/errors.js'
import { andThen, isPromise, type MaybePromise } from '../support/async.js'
import type { Validate } from './schema-compiler.js'
import { isNested, isNumeric, isPlainCopy, isSame, snapshot } from './snapshot.js'

export type RequestPart = 'params' | 'query' | 'headers' | 'body'

interface Judgement {
  readonly value: unknown
  readonly errors: FieldErrors
}

/** What was wrong with a part when the guards got it, and a snapshot of the part. */
interface Objection extends Judgement {
  readonly seen: unknown
}

const PASSED = Symbol('passed')

/**
 * Puts one part of a request before its schema twice at most: ahead of the guards, so that they see what the handler
 * will, and before the handler, if it failed then and a hook has changed it since.
 */
export class PartJudge implements Judge {
  /** `validatorFor` gives undefined for a request whose part cannot be judged ahead of the guards. */
  constructor(
    private readonly key: RequestPart,
    private readonly validatorFor: (request: FastifyRequest) => Validate | undefined
  ) {}

  judgeEarly(request: FastifyRequest): MaybePromise<unknown> {
    const errors: FieldErrors = []
    try {
      const validate = this.validatorFor(request)
      if (validate === undefined) return undefined
      const value = validate(request[this.key] ?? null, errors)
      if (!isPromise(value)) return this.verdictOf(request, value, errors)
      return value.then(
        late => this.verdictOf(request, late, errors),
        () => undefined
      )
    } catch {
      // The late judgement meets the same error, and throws it.
      return undefined
    }
  }

  hasPassed(request: FastifyRequest): boolean {
    return this.earlyVerdict(request) === PASSED
  }

  /** What was wrong with the part ahead of the guards. */
  earlyErrors(request: FastifyRequest): FieldErrors | undefined {
    const verdict = this.earlyVerdict(request)
    return verdict === PASSED ? undefined : (verdict as Objection | undefined)?.errors
  }

  /** For a part that has not passed. If there are no errors now, the part holds what the schema made of it. */
  judgeLate(request: FastifyRequest, validate: Validate, input = request[this.key]): MaybePromise<Judgement> {
    const objection = this.earlyVerdict(request) as Objection | undefined
    if (objection?.seen !== undefined && isPlainCopy(objection.seen, input)) return objection
    const mended = objection && snapshot(input)
    if (mended !== undefined && isSame(mended, objection!.seen)) return objection!
    const errors: FieldErrors = []
    return andThen(validate(input ?? null, errors), value => {
      if (errors.length > 0) return { value, errors }
      if (objection !== undefined && eludesGuards(objection.seen, mended, value)) return objection
      this.keep(request, value)
      return { value, errors }
    })
  }

  private verdictOf(request: FastifyRequest, value: unknown, errors: FieldErrors): Objection | typeof PASSED {
    if (errors.length > 0) return { value, errors, seen: snapshot(request[this.key]) }
    this.keep(request, value)
    return PASSED
  }

  private earlyVerdict(request: FastifyRequest): unknown {
    const { verdicts, plan } = exchangeOf(request).leg
    return verdicts?.[plan!.judges.indexOf(this)]
  }

  private keep(request: FastifyRequest, value: unknown): void {
    if (value !== (request[this.key] ?? null)) Reflect.set(request, this.key, value)
  }
}

/**
 * Whether the schema has turned a value of the client's, which no hook has touched, into another than the guards saw.
 * Reading text as the number or the date that it spells is no such change.
 */
function eludesGuards(seen: unknown, mended: unknown, final: unknown): boolean {
  if (seen === undefined || final === undefined) return false
  if (isNested(seen) && isNested(mended) && isNested(final)) {
    return Object.keys(seen).some(key => eludesGuards(seen[key], mended[key], final[key]))
  }
  if (!isSame(seen, mended) || isSame(seen, snapshot(final))) return false
  return !(typeof seen === 'string' && (isNumeric(final) || final instanceof Date))
}
