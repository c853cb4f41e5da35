import type { Validator } from '../binding/binding-result.js'
import type { ValueType } from '../binding/value-type.js'
import type { OneOrMany } from '../support/lists.js'
import type { Class } from '../support/objects.js'
import type { Schema } from '../validation/standard-schema.js'

/** How a body, a part or a form becomes an argument. */
export interface BindOptions {
  /** Needed where the compiler emits no parameter types, or they do not say enough, as for lists and objects. */
  readonly type?: ValueType
  /** Validates the converted value. */
  readonly schema?: Schema
  /** The default is true. */
  readonly required?: boolean
}

/** What a body, a part or a form may have beside a schema. */
export interface ValidatedOptions {
  /** Runs after the schema. A class is resolved from the request's container. */
  readonly validator?: OneOrMany<Validator | Class<Validator>>
}

/** How one named value becomes an argument. */
export interface NamedValueOptions extends BindOptions {
  /** Stands in for a value that is absent or empty. Text is converted as the request's would be. */
  readonly defaultValue?: unknown
  /** Whether commas separate a list's items. The default is true. */
  readonly split?: boolean
}

/** The options of `@RequestParam`. */
export interface RequestParamOptions extends NamedValueOptions {
  /** Takes the white space off both ends of the text before it is validated. */
  readonly trim?: boolean
}

/** How parameters become the fields of one object. */
export interface FieldOptions extends Pick<NamedValueOptions, 'type' | 'schema' | 'split'>, ValidatedOptions {
  /** Takes the white space off both ends of each text before it is validated. `except` names fields that keep theirs. */
  readonly trim?: boolean | { readonly except: readonly string[] }
}

/** The options of `@ModelAttribute` on a parameter. */
export interface ModelAttributeOptions extends FieldOptions {
  /** False takes the attribute from the model as it is. */
  readonly binding?: boolean
}

/** Options, or just the type where that is no object of fields. */
export type TypeOr<Options> = Options | Exclude<ValueType, { readonly [field: string]: ValueType }>
