import { formTypeOf, textTypeOf } from '../controllers/arguments/binding.js'
import { isRequired } from '../controllers/arguments/named-values.js'
import { contentTypeOf, formOf } from '../controllers/arguments/content.js'
import { supplierOf } from '../controllers/arguments/suppliers.js'
import type { HandlerMethod, MethodParameter } from '../controllers/handler-method.js'
import type { Converter, JsonSchema } from '../binding/converter.js'
import { isText } from '../binding/scalars.js'
import { ANY, holdsFiles, type ResolvedType } from '../binding/resolved-type.js'
import { FORM, MULTIPART } from '../http/media-type.js'
import { attempt } from '../support/async.js'
import { toList } from '../support/lists.js'
import { dereference, membersOf, partsOf } from '../validation/json-schema.js'
import { contentOf, type RouteSchema } from '../validation/route-schema.js'
import { defaultOf } from './defaults.js'
import type { Parameter } from './described.js'
import { describeSchema } from './libraries.js'
import type { SchemaTranslator } from './schemas.js'
import { schemaOfType } from './types.js'

const LOCATIONS: Readonly<Record<string, string>> = {
  PathVariable: 'path',
  RequestParam: 'query',
  RequestHeader: 'header',
  CookieValue: 'cookie'
}

/** Gathers what one operation takes, from its route schema and from its method's parameters. */
export class Inputs {
  readonly parameters: Parameter[] = []
  /** The body's schemas, by media type. */
  readonly content = new Map<string, JsonSchema>()
  bodyRequired = false
  /** Whether a parameter can fail to bind. */
  mayBeRefused = false
  private readonly parts: Parameter[] = []

  constructor(
    private readonly translator: SchemaTranslator,
    private readonly converters: readonly Converter[],
    private readonly consumes: readonly string[],
    private readonly hasBody: boolean
  ) {}

  /** The first description of a parameter counts. */
  add(parameter: Parameter): void {
    const key = (each: Parameter): string => `${each.in} ${each.in === 'header' ? each.name.toLowerCase() : each.name}`
    if (!this.parameters.some(each => key(each) === key(parameter))) this.parameters.push(parameter)
  }

  addSchema(schema: RouteSchema): void {
    for (const [location, part] of Object.entries({
      path: schema.params,
      query: schema.querystring ?? schema.query,
      header: schema.headers
    })) {
      this.mayBeRefused ||= part !== undefined
      for (const field of this.fieldsOf(describeSchema(part, 'input'), location)) this.add(field)
    }
    if (schema.body === undefined) return
    for (const [type, body] of contentOf(schema.body) ?? [[undefined, schema.body]]) {
      this.addBody(this.translator.translate(body, 'input'), true, 'application/json', type)
    }
  }

  addMethod({ parameters }: HandlerMethod): void {
    for (const parameter of parameters) if (parameter.annotation !== undefined) this.addArgument(parameter)
    if (this.parts.length === 0) return
    const required = this.parts.filter(part => part.required).map(({ name }) => name)
    const properties = Object.fromEntries(this.parts.map(({ name, schema }) => [name, schema]))
    const isUpload = this.parts.some(part => part.in === MULTIPART)
    this.addBody(
      { type: 'object', properties, ...(required.length > 0 && { required }) },
      required.length > 0,
      isUpload ? MULTIPART : FORM
    )
  }

  private addArgument(parameter: MethodParameter): void {
    const { kind, name = '', options } = parameter.annotation!
    const isQuery = supplierOf(parameter)?.readsQuery === true
    const hasFields = isQuery || (kind === 'ModelAttribute' && options.binding !== false)
    if (name === '' && kind in LOCATIONS) return
    const isContent = kind === 'RequestBody' || kind === 'RequestPart'
    if (!isContent && !(kind in LOCATIONS) && !hasFields) return
    const tools = { converters: this.converters, schemas: this.translator }
    // A lazy dispatcher that has not started does not know its users' converters yet.
    const type = attempt(
      () => (isContent ? contentTypeOf : hasFields ? formTypeOf : textTypeOf)(parameter, tools),
      () => ANY
    ) as ResolvedType
    const described = describeSchema(options.schema, 'input')
    const json = { ...((described === undefined || type.kind !== 'either') && schemaOfType(type)), ...described }
    const required = isRequired(parameter)
    const form = isContent ? formOf(parameter) : 'value'
    const isAnyText = type.kind === 'scalar' && isText(type.converter) && options.schema === undefined
    this.mayBeRefused ||= !isAnyText || (required && kind !== 'PathVariable')
    const usual = defaultOf(options.defaultValue, json, this.translator.shared, options.split !== false)
    const schema =
      form === 'value'
        ? withDefault(this.translator.translate(json, 'input'), usual)
        : { type: 'string', ...(form === 'bytes' && { format: 'binary' }) }

    if (kind === 'RequestBody') {
      this.addBody(
        schema,
        required,
        { text: 'text/plain', bytes: 'application/octet-stream', value: 'application/json' }[form]
      )
    } else if (hasFields && !isQuery && this.hasBody) {
      this.parts.push(...this.fieldsOf(json, holdsFiles(type) ? MULTIPART : FORM))
    } else if (hasFields) this.fieldsOf(json, 'query').forEach(field => this.add(field))
    else if (kind === 'RequestPart' || holdsFiles(type)) this.parts.push({ name, in: MULTIPART, required, schema })
    else this.add({ name, in: LOCATIONS[kind]!, required, schema })
  }

  private addBody(schema: JsonSchema, required: boolean, usualType: string, onlyType?: string): void {
    for (const type of toList(onlyType ?? (this.consumes.length > 0 ? this.consumes : usualType))) {
      this.content.set(type, schema)
    }
    this.bodyRequired ||= required
  }

  private fieldsOf(json: JsonSchema | undefined, location: string): Parameter[] {
    const declared = json === undefined ? [] : [{ schema: json, document: json }]
    const parts = partsOf(declared, ({ schema, document }) => dereference(schema, document, this.translator.shared))
    return membersOf(parts).map(({ name, required, declarations }) => {
      const binding = declarations.filter(each => each.always)
      const schemas = (binding.length > 0 ? binding : declarations).map(each =>
        this.translator.rewrite(each.schema, each.document)
      )
      const schema = schemas.length === 1 ? schemas[0]! : { [binding.length > 0 ? 'allOf' : 'anyOf']: schemas }
      const { description } = schema
      return { name, in: location, required, schema, ...(description !== undefined && { description }) }
    })
  }
}

/** OpenAPI 3.0 ignores what stands beside a reference. */
function withDefault(schema: JsonSchema, value: unknown): JsonSchema {
  return value === undefined ? schema : { ...('$ref' in schema ? { allOf: [schema] } : schema), default: value }
}
