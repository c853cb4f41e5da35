import { STATUS_CODES } from 'node:http'
import { DispatcherError } from '../support/errors.js'

/**
 * Ends the request with a status, as an RFC 9457 problem detail. `detail` is shown to the client.
 *
 * @example
 * throw new ResponseStatusError(404, `No book has the id ${id}`)
 */
export class ResponseStatusError extends DispatcherError {
  readonly status: number
  /** The same as `status`, under the name that Fastify's error handlers read. */
  readonly statusCode: number
  readonly detail: string | undefined
  /** Headers that belong to the answer, such as `Allow`. */
  readonly headers: Record<string, string>

  constructor(status: number, detail?: string, options?: ErrorOptions & { headers?: Record<string, string> }) {
    if (!Number.isInteger(status) || status < 200 || status > 599) {
      throw new RangeError(`A ResponseStatusError needs an HTTP status from 200 to 599, but got ${status}.`)
    }
    // A stack trace costs more than the rest of the request, and says nothing about a client's mistake.
    const { stackTraceLimit } = Error
    if (status < 500) limitStackTraces(0)
    super('RESPONSE_STATUS', detail ?? STATUS_CODES[status] ?? `Status ${status}`, options)
    if (status < 500) limitStackTraces(stackTraceLimit)
    this.status = this.statusCode = status
    this.detail = detail
    this.headers = options?.headers === undefined ? {} : { ...options.headers }
  }
}

/** 405: the path is mapped, but not for this method. */
export class MethodNotAllowedError extends ResponseStatusError {
  override readonly code = 'DISPATCHER_METHOD_NOT_ALLOWED'

  constructor(method: string, allowed: readonly string[]) {
    const allow = allowed.join(', ')
    super(405, `The method ${method} is not supported here. Use: ${allow}.`, { headers: { allow } })
  }
}

/** 406: nothing that the handler can produce meets the Accept header. */
export class NotAcceptableError extends ResponseStatusError {
  override readonly code = 'DISPATCHER_NOT_ACCEPTABLE'

  constructor(available: readonly string[]) {
    const accept = available.join(', ')
    super(406, `No response meets the Accept header.${accept && ` Available: ${accept}.`}`, acceptHeader(accept))
  }
}

/** 413: a body or an upload is over a limit. */
export class PayloadTooLargeError extends ResponseStatusError {
  override readonly code = 'DISPATCHER_PAYLOAD_TOO_LARGE'

  constructor(detail: string) {
    super(413, detail)
  }
}

/** 415: the body's media type or charset cannot be read. */
export class UnsupportedMediaTypeError extends ResponseStatusError {
  override readonly code = 'DISPATCHER_UNSUPPORTED_MEDIA_TYPE'

  constructor(supported: readonly string[], problem = 'The Content-Type is not supported here.') {
    const accept = supported.join(', ')
    super(415, `${problem}${accept && ` Send: ${accept}.`}`, acceptHeader(accept))
  }
}

/** 503: the handler took longer than its timeout. */
export class AsyncTimeoutError extends ResponseStatusError {
  override readonly code = 'DISPATCHER_ASYNC_TIMEOUT'

  constructor(timeout: number) {
    super(503, `The request took longer than ${timeout} ms. Try again later.`)
  }
}

/** What is wrong with one value of a request. */
export interface FieldError {
  /** The value's name or path, such as `author.name` or `tags[0]`. Empty for the whole body. */
  readonly field: string
  /** `required`, `typeMismatch`, or the schema's keyword. */
  readonly code: string
  readonly message: string
  /** What the client sent. It is never put in a problem detail. */
  readonly rejectedValue?: unknown
  /** The rule's values, such as `limit`, for a message bundle's placeholders. */
  readonly args?: Readonly<Record<string, unknown>>
}

/** An error in the form that Ajv gives, and that Fastify's error handlers expect. */
export interface SchemaError {
  readonly keyword?: string
  readonly instancePath?: string
  readonly message?: string
  readonly params?: Readonly<Record<string, unknown>>
}

/** The errors of one value, with what else its conversion and validation keep track of. */
export type FieldErrors = FieldError[] & {
  /** What the host's own compiler reported. */
  reported?: readonly SchemaError[]
  /** How many values did not convert. The list itself is cut. */
  refusals?: number
  /** How many items have been split off at commas. */
  itemCount?: number
  /** The JSON that the value was parsed from. */
  json?: Buffer
}

const HTTP_PARTS: Readonly<Record<string, string>> = {
  path: 'params',
  'path variable': 'params',
  'matrix variable': 'params',
  query: 'querystring',
  'request parameter': 'querystring',
  header: 'headers',
  headers: 'headers',
  cookie: 'headers'
}
const MAX_TEXT = 300
const MAX_DETAIL = 2000

/** 400: request values are missing, of the wrong type, or invalid by their schema. */
export class BindingError extends ResponseStatusError {
  override readonly code = 'DISPATCHER_BINDING'
  readonly errors: readonly FieldError[]
  /** The part of the request, as Fastify names it on its own validation errors. */
  readonly validationContext: string
  /** The errors as Fastify gives them, for an error handler that tests `error.validation`. */
  readonly validation: readonly SchemaError[]

  constructor(source: string, errors: readonly FieldError[]) {
    // Both can hold a key of the client's choosing, once for each error.
    const clipped = errors.map(clipError)
    const problems = clipped.map(({ field, message }) => (field === '' ? message : `'${field}' ${message}`))
    super(400, `Invalid ${source}: ${clip(problems.join('; '), MAX_DETAIL)}`)
    this.errors = clipped
    this.validationContext = HTTP_PARTS[source] ?? 'body'
    this.validation = (errors as FieldErrors).reported ?? clipped.map(toSchemaError)
  }
}

function toSchemaError({ field, code, message, args = {} }: FieldError): SchemaError {
  const instancePath = field && `/${field.replace(/\]/g, '').replace(/[.[]/g, '/').replace(/^\//, '')}`
  return { instancePath, keyword: code, params: args, message }
}

function clipError(error: FieldError): FieldError {
  const { field, message } = error
  return Math.max(field.length, message.length) > MAX_TEXT
    ? { ...error, field: clip(field), message: clip(message) }
    : error
}

function clip(text: string, max = MAX_TEXT): string {
  return text.length <= max ? text : `${text.slice(0, max / 2)}…${text.slice(-max / 2)}`.toWellFormed()
}

function limitStackTraces(frames: number): void {
  try {
    Error.stackTraceLimit = frames
  } catch {
    // Under --frozen-intrinsics the error keeps its trace.
  }
}

function acceptHeader(accept: string): { headers: Record<string, string> } {
  return { headers: accept === '' ? {} : { accept } }
}
