import type { FastifyRequest } from 'fastify'
import { holdsFiles, type ResolvedType } from '../../binding/resolved-type.js'
import { resolveType } from '../../binding/value-type.js'
import type { MultipartForm } from '../../contracts/strategies.js'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import { decodeBody } from '../../http/charset.js'
import { toList } from '../../support/lists.js'
import { describeParameter } from '../handler-method.js'
import type { BindingTools, HandlerMethodArgumentResolver } from './argument-resolver.js'
import { optionsOf } from './binding.js'
import { contentBinder, contentTypeOf, formOf } from './content.js'
import { isRequired } from './named-values.js'

export function requestPartResolver(tools: BindingTools): HandlerMethodArgumentResolver {
  return {
    order: 2,
    supportsParameter: ({ annotation }) => annotation?.kind === 'RequestPart',
    createResolver(parameter) {
      const name = parameter.annotation!.name!
      // These could as well stand for files as for JSON.
      if (parameter.type === Array || (parameter.type ?? optionsOf(parameter).schema) === undefined) {
        resolveType(undefined, [], describeParameter(parameter))
      }
      tools.expectUploads()
      const type = contentTypeOf(parameter, tools)
      const isFiles = holdsFiles(type)
      const form = formOf(parameter)
      const bind = contentBinder(parameter, type, 'request part', tools)
      const read = async (request: FastifyRequest, { fields, fieldTypes, files }: MultipartForm): Promise<unknown> => {
        if (isFiles) return bind(request, type.kind === 'file' ? files[name]?.[0] : files[name])
        const [[text], [file]] = [toList(fields[name]), toList(files[name])]
        const bytes = text === undefined ? await file?.bytes() : Buffer.from(text)
        if (bytes === undefined || form === 'bytes') return bind(request, bytes)
        const charset = text === undefined ? file!.charset : undefined
        if (form === 'text') return bind(request, decodeBody(bytes, charset))
        const contentType = fieldTypes?.[name] ?? file?.contentType ?? 'text/plain'
        if (text !== undefined && contentType === 'text/plain' && isBareText(type, text)) {
          return bind(request, text === '' ? undefined : text)
        }
        return bind(request, await tools.reader.readPart(bytes, contentType, charset), bytes)
      }
      return async request => {
        const isAbsent = !isRequired(parameter) && exchangeOf(request).body?.kind !== 'multipart'
        return isAbsent ? bind(request, undefined) : read(request, await request.dispatch.multipart())
      }
    }
  }
}

/** A field that was left blank, or a scalar such as a date that is not written as JSON. */
function isBareText(type: ResolvedType, text: string): boolean {
  return text === '' || (type.kind === 'scalar' && !text.startsWith('"') && text !== 'null')
}
