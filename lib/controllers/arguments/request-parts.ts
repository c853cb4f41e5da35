import { holdsFiles, optionFor, type ResolvedType } from '../../binding/resolved-type.js'
import { resolveType } from '../../binding/value-type.js'
import type { MultipartForm } from '../../contracts/strategies.js'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import { decodeBody } from '../../http/charset.js'
import { MultipartFile } from '../../http/multipart-file.js'
import { toList } from '../../support/lists.js'
import { bindingError } from '../../validation/binding-errors.js'
import { readsPart } from '../../validation/part-readers.js'
import { describeParameter } from '../handler-method.js'
import type { BindingTools, HandlerMethodArgumentResolver } from './argument-resolver.js'
import { optionsOf } from './binding.js'
import { contentBinder, contentTypeOf, formOf } from './content.js'
import { isRequired } from './named-values.js'
import { withParameters } from './parameters.js'

type Part = string | MultipartFile
/** A value, and the JSON that it was read from. */
type Content = [value: unknown, json?: Buffer]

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
      const contentOf = async (part: Part, { fieldTypes }: MultipartForm, as = form): Promise<Content> => {
        const file = typeof part === 'string' ? undefined : part
        const bytes = typeof part === 'string' ? Buffer.from(part) : await part.bytes()
        if (as !== 'value') return [as === 'bytes' ? bytes : decodeBody(bytes, file?.charset)]
        const contentType = file?.contentType ?? fieldTypes?.[name] ?? 'text/plain'
        if (typeof part === 'string' && contentType === 'text/plain' && isBareText(type, part)) {
          return [part || undefined]
        }
        return [await tools.reader.readPart(bytes, contentType, file?.charset), bytes]
      }
      const partOf = ({ fields, files }: MultipartForm): Part | undefined => toList(fields[name])[0] ?? files[name]?.[0]
      const takesContent = !isFiles && form !== 'bytes'
      /** The uploads whose part the body schema has judged as a value. A text in its output is not JSON again. */
      const parsed = new WeakSet<MultipartForm>()
      if (takesContent) {
        readsPart(parameter.method, name, async (upload, wanted) => {
          if (wanted.kind === 'object' && !looksWithin(wanted) && partOf(upload) instanceof MultipartFile) {
            return undefined
          }
          const as = wanted.kind === 'scalar' ? 'text' : form
          if (as === 'value') parsed.add(upload)
          return (await contentOf(partOf(upload)!, upload, as))[0]
        })
      }

      const read = withParameters(tools.limits, async (request, parameters) => {
        const upload = await request.dispatch.multipart()
        const sent = isFiles ? upload.files[name] : partOf(upload)
        const verdict = sent === undefined ? undefined : parameters.verdictOn(name)
        const value = verdict === undefined ? sent : verdict.value
        if (value == null) return bind(request, undefined)
        if (isFiles) return bind(request, type.kind === 'file' ? toList(value)[0] : toList(value))
        const [first] = toList(value)
        // A schema of the query has seen only the envelope, which passes for an object without its members.
        if (first instanceof MultipartFile && takesContent && verdict?.types.some(looksWithin) === true) {
          throw bindingError(request, 'request part', [
            { field: name, code: 'typeMismatch', message: 'must not be a file' }
          ])
        }
        const part = first instanceof MultipartFile ? first : form === 'value' ? value : String(first)
        const isRead =
          typeof part === 'string' ? verdict !== undefined && parsed.has(upload) : !(part instanceof MultipartFile)
        return isRead ? bind(request, part) : bind(request, ...(await contentOf(part as Part, upload)))
      })
      return async request => {
        if (!isRequired(parameter) && exchangeOf(request).body?.kind !== 'multipart') return bind(request, undefined)
        await request.dispatch.multipart()
        return read(request)
      }
    }
  }
}

/** Whether a schema of this type has rules for an object's members. */
function looksWithin(given: ResolvedType): boolean {
  const type = optionFor(given, {})
  if (type.kind === 'list') return type.item.kind !== 'list' && looksWithin(type.item)
  return type.kind === 'map' || (type.kind === 'object' && (!type.open || type.fields.size > 0))
}

/** A field that was left blank, or a scalar such as a date that is not written as JSON. */
function isBareText(type: ResolvedType, text: string): boolean {
  return text === '' || (type.kind === 'scalar' && !text.startsWith('"') && text !== 'null')
}
