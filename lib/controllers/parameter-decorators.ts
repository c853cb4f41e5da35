import type { IncomingHttpHeaders } from 'node:http'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { isConverter } from '../binding/value-type.js'
import { aBoolean, anything, aString, invalidOption, listOf, satisfies, shape, type Check } from '../support/check.js'
import { decorator, type OnMember } from '../support/decorators.js'
import { hasMethod, isPlainObject, type Class } from '../support/objects.js'
import type { Argument, Given, GivenForm, Onto } from './args.js'
import { facts } from './metadata.js'
import type {
  BindOptions,
  ModelAttributeOptions,
  NamedValueOptions,
  RequestParamOptions,
  TypeOr,
  ValidatedOptions
} from './parameter-options.js'

const BIND = { type: anything, schema: anything, required: aBoolean }
const aValidator = satisfies('an object or a class with validate(), or a list of them', given =>
  [given].flat().every(each => hasMethod(typeof each === 'function' ? each.prototype : each, 'validate'))
)
const CONTENT = { ...BIND, validator: aValidator }
const NAMED = { ...BIND, defaultValue: anything, split: aBoolean }
const aTrim: Check = (value, where) =>
  (isPlainObject(value) ? shape({ except: listOf(aString) }, ['except']) : aBoolean)(value, where)
/** @internal */
export const FIELDS = { type: anything, schema: anything, split: aBoolean, trim: aTrim, validator: aValidator }

/**
 * Makes a parameter decorator of the application's own, for an argument resolver to recognise by `kind`. `T` is
 * what `@Args` checks the parameter against. Where one function will do, `createArgument` is shorter.
 *
 * @example
 * const Tenant = () => createParameterDecorator<string>('Tenant')
 */
export function createParameterDecorator<T = never>(kind: string, name?: string, options: object = {}): Argument<T> {
  return (target, method, index) =>
    facts.parameters.update(target, method, (others = []) =>
      Object.assign([...others], { [index]: { kind, name, options } })
    )
}

function checked(
  kind: string,
  name: string | undefined,
  given: unknown,
  checks: Record<string, Check>
): Argument<never> {
  const options = given === undefined ? {} : isPlainObject(given) && !isConverter(given) ? given : { type: given }
  shape(checks)(options, `@${kind}(${name ?? ''})`)
  return createParameterDecorator(kind, name, options)
}

type Named<Allowed> = <const Options extends Allowed = never>(
  name: string,
  options?: Options
) => Argument<Given<Options>>

function named<Allowed>(kind: string, checks: Record<string, Check>): Named<Allowed> {
  return (name, options) => {
    if (typeof name === 'string') return checked(kind, name, options, checks)
    throw invalidOption(`@${kind}`, `needs a name, as in @${kind}('id'): compiled code does not keep parameter names.`)
  }
}

function namedOrAll<All, Options = NamedValueOptions>(
  kind: string,
  checks: Record<string, Check> = NAMED
): (() => Argument<All>) & Named<TypeOr<Options>> {
  const one = named<unknown>(kind, checks)
  return ((...args: [string, unknown] | []) =>
    args.length === 0 ? createParameterDecorator(kind) : one(...args)) as never
}

/** A variable of the path pattern; without a name, all of them. */
export const PathVariable = namedOrAll<Record<string, string>>('PathVariable')
/** A parameter of the query or of a form, or an uploaded file; without a name, all parameters. */
export const RequestParam = namedOrAll<Record<string, string | string[]>, RequestParamOptions>('RequestParam', {
  ...NAMED,
  trim: aBoolean
})
/** A header; without a name, all of them. */
export const RequestHeader = namedOrAll<IncomingHttpHeaders>('RequestHeader')
/** A cookie. */
export const CookieValue = named<TypeOr<NamedValueOptions>>('CookieValue', NAMED)
/** A `;name=value` pair in the path. `pathVar` names the variable whose segment has it. */
export const MatrixVariable = named<TypeOr<NamedValueOptions & { readonly pathVar?: string }>>('MatrixVariable', {
  ...NAMED,
  pathVar: aString
})
/** A part of an upload: files, text, or JSON. */
export const RequestPart = named<TypeOr<BindOptions & ValidatedOptions>>('RequestPart', CONTENT)
/** A value of `request.dispatch.attributes`, as it is. */
export const RequestAttribute = named<Pick<BindOptions, 'required'>>('RequestAttribute', { required: aBoolean })
/** A value of the host's session, as it is. */
export const SessionAttribute = named<Pick<BindOptions, 'required'>>('SessionAttribute', { required: aBoolean })

/** The body: what a message converter read, or text for the type `String`, or bytes for `Buffer`. */
export function RequestBody<const Options extends TypeOr<BindOptions & ValidatedOptions> = never>(
  options?: Options
): Argument<Given<Options>> {
  return checked('RequestBody', undefined, options, CONTENT)
}

/**
 * On a parameter: an object bound from the query and the form. On a method: a model attribute for every handler
 * of the controller.
 *
 * @example
 * save (@ModelAttribute('form', { type: { title: 'string', pages: 'integer' } }) form: Book) {}
 */
export function ModelAttribute<const Options extends ModelAttributeOptions = never>(
  name: string,
  options?: Options
): Argument<Onto<GivenForm<Options>>> & OnMember
/** The same without a name: a new object that stays out of the model, or an attribute named as its method is. */
export function ModelAttribute<const Options extends ModelAttributeOptions = never>(
  options?: Options
): Argument<GivenForm<Options>> & OnMember
export function ModelAttribute(
  name?: string | ModelAttributeOptions,
  options?: ModelAttributeOptions
): ParameterDecorator & OnMember
export function ModelAttribute(given?: string | ModelAttributeOptions, more?: ModelAttributeOptions): unknown {
  const [name, options] = typeof given === 'object' ? [undefined, given] : [given, more]
  const onParameter = checked('ModelAttribute', name, options, { ...FIELDS, binding: aBoolean })
  const onMethod = decorator((target, member) => facts.modelAttribute.update(target, member, () => ({ name })))
  return (target: object, key: string, index: unknown): void =>
    typeof index === 'number' ? onParameter(target, key, index) : onMethod(target, key)
}

/** The FastifyRequest. */
export function Req(): Argument<FastifyRequest> {
  return createParameterDecorator('Req')
}

/** The FastifyReply. A method that takes it and returns nothing renders no view. */
export function Res(): Argument<FastifyReply> {
  return createParameterDecorator('Res')
}

/**
 * States the class of a parameter that has no other decorator: `Model`, `BindingResult`, `RedirectAttributes`,
 * `SessionStatus`, `AbortSignal`, or one that an argument resolver knows. It is needed only without emitted metadata.
 */
export function Arg<T>(type: (Class<unknown> | typeof AbortSignal) & { readonly prototype: T }): Argument<T> {
  return createParameterDecorator('Arg', undefined, { type })
}
