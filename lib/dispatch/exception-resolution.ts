import { ResponseStatusError } from '../http/errors.js'
import type { Steps } from '../support/async.js'
import type { Execution } from './execution.js'
import { logDebug } from './logging.js'
import { ModelAndView } from '../contracts/model-and-view.js'
import { withViewName } from './rendering.js'

/** Gives the result of the first resolver that takes the error, and throws the error if none does. */
export function* resolveException({ exchange, plan }: Execution, error: unknown): Steps<unknown> {
  const { request, reply, runtime } = exchange
  exchange.intercepting = false
  exchange.error = error
  if (exchange.sent) throw error
  // These describe a body that will not be sent.
  for (const name of ['content-type', 'content-length', 'content-disposition', 'etag', 'last-modified']) {
    reply.removeHeader(name)
  }
  exchange.flashOutput = undefined

  for (const resolver of runtime.exceptionResolvers) {
    try {
      const result = yield resolver.resolveException(request, reply, plan?.handler, error)
      if (result === undefined && !exchange.sent) continue
      logDebug(exchange, 'Resolved an error', { err: error })
      return result instanceof ModelAndView ? withViewName(exchange, result) : result
    } catch (thrown) {
      if (thrown instanceof ResponseStatusError) error = thrown
      else if (thrown !== error) {
        request.log.error({ err: thrown }, 'An exception resolver failed; the others are tried')
      }
      if (exchange.sent) break
    }
  }
  throw error
}
