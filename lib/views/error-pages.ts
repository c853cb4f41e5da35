import type { FastifyReply, FastifyRequest } from 'fastify'
import { ModelAndView, type View } from '../contracts/model-and-view.js'
import type { HandlerExceptionResolver, ViewResolver } from '../contracts/strategies.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { ResponseStatusError } from '../http/errors.js'
import { parseAccept } from '../http/media-type.js'
import { problemOf } from '../http/problem-detail.js'
import { addVary, setHeaders } from '../http/vary.js'
import { firstAnswer } from '../support/async.js'
import { isObject } from '../support/objects.js'
import { TemplateView } from './template-views.js'

/**
 * Two resolvers that answer a browser with a page. One comes just before the problem details. The other comes last, for
 * what would go to the host.
 */
export function errorPageResolvers(base: string, pages: readonly ViewResolver[]): HandlerExceptionResolver[] {
  const resolver = (takes: (error: unknown) => boolean): HandlerExceptionResolver => ({
    resolveException(request, reply, _handler, error) {
      if (!takes(error) || exchangeOf(request).includedBy !== undefined) return undefined
      addVary(reply, 'Accept')
      return prefersHtml(request) ? findPage(base, pages, request, reply, error) : undefined
    }
  })
  return [
    { ...resolver(error => error instanceof ResponseStatusError && error.status >= 400), order: 3 },
    resolver(error => !(error instanceof ResponseStatusError))
  ]
}

/** Only a client that names HTML, and names it ahead of JSON. */
function prefersHtml({ headers }: FastifyRequest): boolean {
  return (
    parseAccept(headers.accept).find(({ essence }) => /^text\/html$|json$|^\*/.test(essence))?.essence === 'text/html'
  )
}

async function findPage(
  base: string,
  pages: readonly ViewResolver[],
  request: FastifyRequest,
  reply: FastifyReply,
  thrown: unknown
): Promise<ModelAndView | undefined> {
  const error = thrown instanceof ResponseStatusError ? thrown : asStatusError(thrown)
  const { status } = error
  const model = { ...problemOf(request.url, error), ...(status >= 500 && { detail: undefined }) }
  for (const name of [`${base}/${status}`, `${base}/${Math.floor(status / 100)}xx`, base]) {
    const found = await firstAnswer(pages, each => each.resolveViewName(name, request.dispatch.locale))
    const page = found instanceof TemplateView ? await found.renderIfPresent(model, request, reply) : undefined
    if (found == null || (found instanceof TemplateView && page === undefined)) continue
    if (status >= 500) request.log.error({ err: thrown }, 'The request failed, and an error page is shown')
    // The page takes the place of the host's answer, but afterCompletion and listeners still hear of the failure.
    if (error !== thrown) exchangeOf(request).noteFailure(thrown)
    setHeaders(reply, error.headers)
    const render: View['render'] = (...args) => page ?? found.render(...args)
    return new ModelAndView({ name, contentType: found.contentType, render } as View, model, status)
  }
  return undefined
}

/** As Fastify does, it heeds an error's own `statusCode`. */
function asStatusError(error: unknown): ResponseStatusError {
  const { statusCode, message } = isObject(error) ? error : ({} as Record<string, unknown>)
  const isValid = Number.isInteger(statusCode) && Number(statusCode) >= 400 && Number(statusCode) < 600
  return new ResponseStatusError(isValid ? Number(statusCode) : 500, typeof message === 'string' ? message : undefined)
}
