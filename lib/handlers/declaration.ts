import type { FastifyReply, FastifyRequest } from 'fastify'
import type { BodyReader } from '../bodies/body-reader.js'
import type { CorsGates } from '../cors/cors-gate.js'
import type { HandlerTraits } from '../dispatch/handler-plan.js'
import type { MappingInfo } from '../mapping/mapping-info.js'
import { andThen } from '../support/async.js'
import { compileRequestCheck, compileSerializers } from '../validation/route-schema.js'
import type { SchemaCompiler, SchemaOwner } from '../validation/schema-compiler.js'
import type { MappingOptions } from './route.js'

/** A route or a controller method as it was written, before anything is resolved or compiled. */
export interface Declaration {
  readonly name: string
  readonly info: MappingInfo
  readonly options: MappingOptions
}

export type Invoke = (request: FastifyRequest, reply: FastifyReply) => unknown

export interface EndpointTools {
  readonly prefix: string
  readonly schemas: SchemaCompiler
  readonly reader: BodyReader
  readonly cors: CorsGates
}

function schemaOwnerOf({ conditions, patterns }: MappingInfo, prefix: string): SchemaOwner {
  return { method: conditions.methods.join(',') || 'ALL', url: prefix + patterns[0]!.text }
}

/** Compiles the options that routes and controller methods share. `withCheck` puts the request schemas before a call. */
export function compileOptions(
  { name, info, options }: Declaration,
  tools: EndpointTools
): { traits: HandlerTraits; withCheck: (call: Invoke) => Invoke } {
  const { schema, config, timeout, cors } = options
  const owner = schemaOwnerOf(info, tools.prefix)
  const check = schema && compileRequestCheck(schema, tools.schemas, tools.reader, owner)
  return {
    withCheck: call =>
      check === undefined ? call : (request, reply) => andThen(check(request), () => call(request, reply)),
    traits: {
      name,
      config,
      timeout,
      serializerFor: compileSerializers(schema?.response, tools.schemas, owner),
      gate: cors && tools.cors.forHandler(cors, info.patterns, info.conditions.methods, name)
    }
  }
}
