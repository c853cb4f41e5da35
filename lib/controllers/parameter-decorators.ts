import { isConverter } from '../binding/value-type.js'
import { aBoolean, anything, aString, invalidOption, satisfies, shape, type Check } from '../support/check.js'
import { hasMethod, isPlainObject, type Class } from '../support/objects.js'
import { facts } from './metadata.js'
import type {
  BindOptions,
  ModelAttributeOptions,
  NamedValueOptions,
  TypeOr,
  ValidatedOptions
} from './parameter-options.js'

const BIND = { type: anything, schema: anything, required: aBoolean }
const aValidator = satisfies('an object or a class with validate(), or a list of them', given =>
  [given].flat().every(each => hasMethod(typeof each === 'function' ? each.prototype : each, 'validate'))
)
const CONTENT = { ...BIND, validator: aValidator }
const NAMED = { ...BIND, defaultValue: anything, split: aBoolean }

/**
 * Makes a parameter decorator of the application's own, for an argument resolver to recognise by `kind`.
 *
 * @example
 * const CurrentUser = () => createParameterDecorator('CurrentUser')
 */
export function createParameterDecorator(kind: string, name?: string, options: object = {}): ParameterDecorator {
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
): ParameterDecorator {
  const options = given === undefined ? {} : isPlainObject(given) && !isConverter(given) ? given : { type: given }
  shape(checks)(options, `@${kind}(${name ?? ''})`)
  return createParameterDecorator(kind, name, options)
}

function named<Options>(
  kind: string,
  checks: Record<string, Check>
): (name: string, options?: Options) => ParameterDecorator {
  return (name, options) => {
    if (typeof name !== 'string') {
      throw invalidOption(
        `@${kind}`,
        `needs a name, as in @${kind}('id'): compiled code does not keep parameter names.`
      )
    }
    return checked(kind, name, options, checks)
  }
}

/** A variable of the path pattern. */
export const PathVariable = named<TypeOr<NamedValueOptions>>('PathVariable', NAMED)
/** A parameter of the query or of a form, or an uploaded file. */
export const RequestParam = named<TypeOr<NamedValueOptions>>('RequestParam', NAMED)
/** A header. */
export const RequestHeader = named<TypeOr<NamedValueOptions>>('RequestHeader', NAMED)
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
export function RequestBody(options?: TypeOr<BindOptions & ValidatedOptions>): ParameterDecorator {
  return checked('RequestBody', undefined, options, CONTENT)
}

/**
 * On a parameter: an object bound from the query and the form. On a method: a model attribute for every handler
 * of the controller.
 *
 * @example
 * save (@ModelAttribute('form', { type: { title: 'string', pages: 'integer' } }) form: Book) {}
 */
export function ModelAttribute(
  name?: string | ModelAttributeOptions,
  options?: ModelAttributeOptions
): ParameterDecorator & MethodDecorator {
  if (typeof name === 'object') return ModelAttribute(undefined, name)
  const onParameter = checked('ModelAttribute', name, options, {
    type: anything,
    schema: anything,
    split: aBoolean,
    binding: aBoolean,
    validator: aValidator
  })
  return (target: object, method: string | symbol | undefined, index: unknown): void =>
    typeof index === 'number'
      ? onParameter(target, method, index)
      : facts.modelAttribute.update(target, method, () => ({ name }))
}

/** The FastifyRequest. */
export function Req(): ParameterDecorator {
  return createParameterDecorator('Req')
}

/** The FastifyReply. A method that takes it and returns nothing renders no view. */
export function Res(): ParameterDecorator {
  return createParameterDecorator('Res')
}

/**
 * States the class of a parameter that has no other decorator: `Model`, `BindingResult`, `RedirectAttributes`,
 * `SessionStatus`, `AbortSignal`, or one that an argument resolver knows. It is needed only without emitted metadata.
 */
export function Arg(type: Class<unknown> | typeof AbortSignal): ParameterDecorator {
  return createParameterDecorator('Arg', undefined, { type })
}
