import type { FastifyReply, FastifyRequest } from 'fastify'
import type { FormFields } from '../http/form.js'
import type { MultipartFile } from '../http/multipart-file.js'
import type { MaybePromise } from '../support/async.js'
import type { Ordered } from '../support/lists.js'
import type { InterceptorRegistration } from './interceptor.js'
import type { View } from './model-and-view.js'

/** Finds the handler for a request. Match on `request.dispatch.path`, which is what interceptor patterns see. */
export interface HandlerMapping extends Ordered {
  /** Interceptors for this mapping's handlers only. */
  readonly interceptors?: readonly InterceptorRegistration[]
  /** Gives a handler, a `HandlerExecutionChain`, or undefined to pass. */
  getHandler(request: FastifyRequest): unknown
}
/** The container token for handler mappings. */
export const HandlerMapping = Symbol('HandlerMapping')

/** Knows how to call one kind of handler. */
export interface HandlerAdapter extends Ordered {
  supports(handler: unknown): boolean
  /** Gives a handler's result: a body, a `ResponseEntity`, a `ModelAndView`, nothing, or `reply`. */
  handle(request: FastifyRequest, reply: FastifyReply, handler: unknown): unknown
  /** When the resource last changed, for a 304 before the handler runs. Undefined or negative if unknown. */
  getLastModified?(request: FastifyRequest, handler: unknown): MaybePromise<Date | number | undefined>
}
/** The container token for handler adapters. */
export const HandlerAdapter = Symbol('HandlerAdapter')

/** Turns an error into a response. */
export interface HandlerExceptionResolver extends Ordered {
  /**
   * Gives a handler's result, null for an empty response, or undefined to pass. `handler` is undefined if none was
   * found.
   */
  resolveException(request: FastifyRequest, reply: FastifyReply, handler: unknown, error: unknown): unknown
}
/** The container token for exception resolvers. */
export const HandlerExceptionResolver = Symbol('HandlerExceptionResolver')

/** Finds the view for a name. */
export interface ViewResolver extends Ordered {
  /** Gives undefined to pass. */
  resolveViewName(name: string, locale: string): MaybePromise<View | undefined>
}
/** The container token for view resolvers. */
export const ViewResolver = Symbol('ViewResolver')

/** Names the view where a handler has not. */
export interface RequestToViewNameTranslator {
  getViewName(request: FastifyRequest): string
}
/** The container token for the view name translator. */
export const RequestToViewNameTranslator = Symbol('RequestToViewNameTranslator')

/** Decides a request's locale, a BCP 47 tag such as `de-AT`. */
export interface LocaleResolver {
  resolveLocale(request: FastifyRequest): string
  /** Keeps a choice for later requests, or forgets it when given undefined. Gives the locale now in force. */
  setLocale?(request: FastifyRequest, reply: FastifyReply, locale: string | undefined): string
}
/** The container token for the locale resolver. */
export const LocaleResolver = Symbol('LocaleResolver')

/** Decides the name of a request's theme. */
export interface ThemeResolver {
  /** Stands in for a name that the theme source does not know. */
  readonly defaultTheme?: string
  resolveThemeName(request: FastifyRequest): string
  /** Keeps a choice for later requests, or forgets it when given undefined. Gives the name now in force. */
  setThemeName?(request: FastifyRequest, reply: FastifyReply, name: string | undefined): string
}
/** The container token for the theme resolver. */
export const ThemeResolver = Symbol('ThemeResolver')

/** Gives a theme's properties, such as the address of its style sheet. */
export interface ThemeSource {
  getTheme(name: string): Readonly<Record<string, string>> | undefined
}
/** The container token for the theme source. */
export const ThemeSource = Symbol('ThemeSource')

/** Values for a message's placeholders: a list for `{0}`, an object for `{name}`. */
export type MessageArguments = readonly unknown[] | Readonly<Record<string, unknown>>

/** Gives translated text. */
export interface MessageSource {
  /** Gives undefined for an unknown code. */
  getMessage(code: string, args: MessageArguments | undefined, locale: string): string | undefined
}
/** The container token for the message source. */
export const MessageSource = Symbol('MessageSource')

/** Carries attributes from one request to the target of its redirect. */
export interface FlashMapManager {
  /** Removes and gives the attributes that were saved for this request, if any. */
  retrieveAndUpdate(request: FastifyRequest): Record<string, unknown> | undefined
  /** `location` is the redirect's target. Without one, the attributes go to the next request that reads flash. */
  saveOutputFlashMap(
    attributes: Record<string, unknown>,
    location: string | undefined,
    request: FastifyRequest,
    reply: FastifyReply
  ): void
}
/** The container token for the flash map manager. */
export const FlashMapManager = Symbol('FlashMapManager')

/** The content of a multipart request, by field name. */
export interface MultipartForm {
  readonly fields: FormFields
  /** The media type that each field's first part declared. The default is `text/plain`. */
  readonly fieldTypes?: Readonly<Record<string, string>>
  readonly files: Readonly<Record<string, MultipartFile[]>>
}

/** Reads uploads. It cleans up through `request.dispatch.registerDestructionCallback`. */
export interface MultipartResolver {
  resolveMultipart(request: FastifyRequest, reply: FastifyReply, body: NodeJS.ReadableStream): Promise<MultipartForm>
}
/** The container token for the multipart resolver. */
export const MultipartResolver = Symbol('MultipartResolver')
