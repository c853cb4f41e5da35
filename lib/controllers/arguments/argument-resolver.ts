import type { FastifyReply, FastifyRequest } from 'fastify'
import type { BodyReader } from '../../bodies/body-reader.js'
import type { Converter } from '../../binding/converter.js'
import type { BodyLimits } from '../../http/limits.js'
import type { Ordered } from '../../support/lists.js'
import type { SchemaCompiler } from '../../validation/schema-compiler.js'
import type { MethodParameter } from '../handler-method.js'

/**
 * Supplies one kind of argument to controllers' methods. Both methods are called at start-up.
 *
 * @example
 * const users: HandlerMethodArgumentResolver = {
 *   supportsParameter: parameter => parameter.type === User,
 *   createResolver: () => request => findUser(request.headers.authorization)
 * }
 */
export interface HandlerMethodArgumentResolver extends Ordered {
  supportsParameter(parameter: MethodParameter): boolean
  /** Gives the function that each request calls for the argument, or for a promise of it. */
  createResolver(parameter: MethodParameter): (request: FastifyRequest, reply: FastifyReply) => unknown
  /** @internal What is tried first. It gives undefined where it cannot tell the argument at once. */
  createShortCut?(parameter: MethodParameter): ((request: FastifyRequest) => unknown) | undefined
}
/** The container token for argument resolvers. */
export const HandlerMethodArgumentResolver = Symbol('HandlerMethodArgumentResolver')

/** What the built-in resolvers work with. */
export interface BindingTools {
  readonly prefix: string
  readonly converters: readonly Converter[]
  readonly schemas: SchemaCompiler
  readonly reader: BodyReader
  readonly limits: BodyLimits
  readonly hasSessions: boolean
  /** Throws if the package that reads uploads is missing. */
  expectUploads(): void
}
