import type { FastifyReply, FastifyRequest } from 'fastify'
import { BindingResult } from '../binding/binding-result.js'
import { ANY } from '../binding/resolved-type.js'
import type { View } from '../contracts/model-and-view.js'
import type { MessageArguments, ViewResolver } from '../contracts/strategies.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { printField } from '../forms/printing.js'
import { ResponseStatusError } from '../http/errors.js'
import { DispatcherError, messageOf } from '../support/errors.js'
import { isPlainObject } from '../support/objects.js'

type Model = Record<string, unknown>
type TemplateReply = FastifyReply & { viewAsync(page: string, data: object): Promise<string> }

/** An empty or absolute name, a dot segment, or a character that a file system reads as more than a letter. */
const UNSAFE_NAME = /^$|^\/|(^|\/)\.\.?(\/|$)|[\\\0:]/
/** How the engines say that a file is missing. */
const MISSING = /ENOENT|not (be )?found|not find|unable to access|failed to lookup/i

/** Renders through the host's @fastify/view. It cannot tell which templates exist, so it takes every name. */
export function templateViewResolver({ prefix = '', suffix = '' }: { prefix?: string; suffix?: string }): ViewResolver {
  return { resolveViewName: (name, locale) => new TemplateView(name, prefix + name + suffix, locale) }
}

export class TemplateView implements View {
  readonly contentType = undefined

  constructor(
    private readonly name: string,
    private readonly file: string,
    private readonly locale: string
  ) {}

  render(model: Model, request: FastifyRequest, reply: FastifyReply): Promise<string> {
    if (UNSAFE_NAME.test(this.name)) throw new ResponseStatusError(404, 'There is no such page.')
    return this.fill(model, request, reply).catch((cause: unknown) => this.fail(cause, reply))
  }

  /** Undefined if there is no such template. */
  renderIfPresent(model: Model, request: FastifyRequest, reply: FastifyReply): Promise<string | undefined> {
    const isMissing = (text: string): boolean => MISSING.test(text) && text.replaceAll('\\', '/').includes(this.name)
    return this.fill(model, request, reply).catch((cause: unknown) =>
      isMissing(messageOf(cause)) ? undefined : this.fail(cause, reply)
    )
  }

  private async fill(model: Model, request: FastifyRequest, reply: FastifyReply): Promise<string> {
    const { dispatch, params } = request
    const page = await (reply as TemplateReply).viewAsync(this.file, {
      ...(params as object),
      t: (code: string, args?: MessageArguments): string => dispatch.getMessage(code, args),
      locale: this.locale,
      theme: dispatch.theme,
      themeProperties: dispatch.themeProperties,
      prefix: exchangeOf(request).runtime.forwardedPrefix(request, reply) + dispatch.prefix,
      ...model,
      bindingResults: resultsFor(model, request)
    })
    reply.header('content-language', this.locale)
    return page
  }

  /** The engine's message has file paths in it, and the host may show a message to the client. */
  private fail(err: unknown, reply: FastifyReply): never {
    reply.log.error({ err }, `The template of the view '${this.name}' failed`)
    throw new DispatcherError(
      'VIEW_FAILED',
      `The view '${this.name}' is missing or failed to render. The log has the cause.`
    )
  }
}

/** A form that is shown for the first time has no errors yet, and shows the model's object if there is one. */
function resultsFor(model: Model, request: FastifyRequest): unknown {
  const { bindingResults = {} } = model
  if (!isPlainObject(bindingResults)) return bindingResults
  const showing = (name: string, result = new BindingResult()): BindingResult =>
    result.within({ printField: field => printField(ANY, model[name], field, request) })
  // One that has come through a redirect knows only the fields that were sent.
  for (const [name, result] of Object.entries(bindingResults)) {
    if (result instanceof BindingResult && model[name] !== result) showing(name, result)
  }
  return new Proxy(bindingResults, {
    get: (bound, name): unknown =>
      typeof name === 'symbol' || name in bound || name === 'toJSON' || name === 'then'
        ? Reflect.get(bound, name)
        : showing(name)
  })
}
