import type { FastifyRequest } from 'fastify'
import { exchangeOf, type Exchange } from '../dispatch/request/exchange.js'
import { onComplete } from '../dispatch/response/completion.js'
import type { BindingResult } from '../binding/binding-result.js'
import { Journal } from '../forms/journal.js'
import type { Parameters } from '../forms/parameters.js'
import { Model, SessionStatus, type RedirectAttributes } from './model.js'

/** What the arguments and the return value of one call share. A method that needs none of it never makes one. */
export class MethodState {
  readonly model = new Model()
  readonly sessionStatus = new SessionStatus()
  redirectAttributes: RedirectAttributes | undefined = undefined
  bindingResult: BindingResult | undefined = undefined
  /** As the mapping's schemas have judged them. */
  parameters: Parameters | undefined = undefined
  /** The forms that have been bound, and are written once every argument has been resolved. */
  readonly commits: Array<(args: unknown[], journal: Journal) => void> = []

  /** `error` is what an exception handler is called with. */
  constructor(readonly error?: unknown) {}

  /** What is written is taken back if a setter throws, or if the answer turns out to be a 400. */
  commit(exchange: Exchange, args: unknown[]): void {
    const journal = new Journal(() => exchange.root.answer === 'held' || !exchange.root.answered)
    const report = (err: unknown): void => exchange.request.log.error({ err }, 'A member could not be put back')
    exchange.root.openPage().undos.push(() => journal.takeBack(report))
    onComplete(exchange, () => {
      // What is written by hand passes no `reply.send()`.
      if (exchange.root.reply.statusCode === 400) exchange.root.openPage().takeBack()
      journal.close()
    })
    try {
      for (const commit of this.commits.splice(0)) commit(args, journal)
      journal.finish()
    } catch (error) {
      exchange.root.openPage().takeBack()
      throw error
    }
  }
}

export function stateOf(request: FastifyRequest): MethodState {
  return (exchangeOf(request).leg.locals as MethodState | undefined) ?? beginState(request)
}

export function beginState(request: FastifyRequest, error?: unknown): MethodState {
  return (exchangeOf(request).leg.locals = new MethodState(error))
}
