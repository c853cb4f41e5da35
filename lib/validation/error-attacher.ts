import type { FastifyRequest } from 'fastify'
import type { Judge } from '../dispatch/planning/handler-plan.js'
import { attempt } from '../support/async.js'

/** For `attachValidation`: the last judge, which shows the preHandler hooks what the others have found. */
export class ErrorAttacher implements Judge {
  private readonly attached = new WeakSet<object>()

  constructor(private readonly errorOf: (request: FastifyRequest) => FastifyRequest['validationError']) {}

  judgeEarly(request: FastifyRequest): undefined {
    // The late judgement meets the same failure, and throws it.
    void attempt(
      () => {
        if (request.validationError !== undefined) return
        request.validationError = this.errorOf(request)
        if (request.validationError !== undefined) this.attached.add(request.validationError)
      },
      () => {}
    )
  }

  /** A hook may have mended the input since. */
  takeBack(request: FastifyRequest): void {
    if (this.attached.has(request.validationError!)) request.validationError = undefined
  }
}
