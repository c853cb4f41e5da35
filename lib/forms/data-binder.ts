import { compileConversion, MAX_FIELD_ERRORS, type Convert, type Source } from '../binding/convert.js'
import { keyOfName, stepsOfName } from '../binding/field-path.js'
import { print } from '../binding/print.js'
import { SCALARS } from '../binding/scalars.js'
import { ANY, memberTypeOf, type ResolvedType } from '../binding/value-type.js'
import type { FieldError, FieldErrors } from '../http/errors.js'
import type { BodyLimits } from '../http/limits.js'
import { andThen, mapInTurn, type MaybePromise } from '../support/async.js'
import type { Validate } from '../validation/schema-compiler.js'
import { draftOf } from './draft.js'
import { getMember, isHolder } from './members.js'
import { readForm, type Sent, type SentForm } from './sent.js'
import { fillDefaults, write, type Undo } from './writing.js'

/** A form that has been read, converted and validated, and has changed nothing yet. */
export interface Binding {
  readonly errors: FieldErrors
  /** The object as it would be. It is the object itself if that is new. */
  preview(): unknown
  /** Gives the function that writes the members, but for those that `errors` name, and returns the object. */
  prepare(errors: readonly FieldError[]): MaybePromise<(undos: Undo[]) => unknown>
}

/** Binds forms to one kind of object. The declared fields drive it: no other name is read, and no other member written. */
export class DataBinder {
  private readonly conversions = new Map<ResolvedType, Convert>()

  constructor(
    private readonly type: ResolvedType,
    private readonly source: Source,
    private readonly limits: BodyLimits,
    private readonly validate: Validate = value => value,
    private readonly create?: () => object
  ) {}

  bind(submitted: Readonly<Record<string, unknown>>, existing: unknown): MaybePromise<Binding> {
    const errors: FieldErrors = []
    const form = readForm(this.type, submitted, this.limits, errors)
    const isNew = !isHolder(existing)
    const target = isNew ? this.create?.() : existing
    const converted = mapInTurn(form.leaves, leaf => this.convert(leaf, errors))
    return andThen(converted, () =>
      andThen(this.judge(form, target, errors), accepted => {
        if (isNew) return settled(errors, target === undefined ? accepted : filled(form.root, target, accepted))
        return {
          errors,
          preview: () => write(form.root, target, accepted),
          prepare: all =>
            andThen(
              all.length === 0 ? accepted : this.withoutRefused(form, target, all),
              rest => undos => write(form.root, target, rest, undos)
            )
        }
      })
    )
  }

  private convert(leaf: Sent, errors: FieldErrors): unknown {
    const { type, field, input, members } = leaf
    const holdsMembers = type.kind === 'object' || type.kind === 'map'
    if (members !== undefined && (input === undefined || input === '' || type.kind === 'any')) return
    if (input === undefined || (input === '' && holdsMembers)) return assign(leaf, clearedValue(type))
    if (!this.conversions.has(type)) this.conversions.set(type, compileConversion(type, this.source, this.limits))
    const { refusals } = errors
    return andThen(this.conversions.get(type)!(input, field, errors), value => {
      if (errors.refusals === refusals) assign(leaf, value ?? type.absent)
    })
  }

  private judge({ root, leaves }: SentForm, target: unknown, errors: FieldErrors): MaybePromise<unknown> {
    const invalid: FieldErrors = []
    return andThen(this.validate(draftOf(root, target, this.limits), invalid), accepted => {
      if (invalid.length === 0) return accepted
      const isRefused = overlapsWith(errors)
      const spellings = new Map(leaves.map(({ field }) => [keyOfName(field), field]))
      // A field that did not convert is absent or old, which its schema need not say again.
      for (const error of invalid.filter(({ field }) => field === '' || !isRefused(field, false))) {
        errors.push({ ...error, field: spellings.get(keyOfName(error.field)) ?? error.field })
      }
      errors.reported = invalid.reported
      return accepted
    })
  }

  /** The schema is asked again without the refused fields, so that the others still get its transforms. */
  private withoutRefused(form: SentForm, target: unknown, errors: readonly FieldError[]): MaybePromise<unknown> {
    const isRefused = overlapsWith(errors)
    // Where the schema's fields are unknown, only its own result tells which they are. A cut list may hide errors.
    const refusesAll = this.type.kind === 'any' || errors.length >= MAX_FIELD_ERRORS
    for (const leaf of form.leaves) if (refusesAll || isRefused(leaf.field, true)) leaf.isAssigned = false
    return this.validate(draftOf(form.root, target, this.limits), [])
  }
}

/** A member of `target`, as the text that would bind to it. */
export function printField(type: ResolvedType, target: unknown, field: string): unknown {
  let value = target
  for (const step of stepsOfName(field).filter(each => each !== '')) {
    value = getMember(value, step, true)
    type = memberTypeOf(type, step) ?? ANY
  }
  return print(type, value)
}

function assign(leaf: Sent, value: unknown): void {
  leaf.isAssigned = true
  leaf.value = value
}

function clearedValue(type: ResolvedType): unknown {
  if (type.kind === 'list') return []
  if (type.kind === 'map') return {}
  return type.kind === 'scalar' && type.converter === SCALARS.boolean ? false : type.absent
}

function filled(root: Sent, target: object, accepted: unknown): unknown {
  const bound = write(root, target, accepted, [])
  if (isHolder(bound)) fillDefaults(bound, accepted)
  return bound
}

function settled(errors: FieldErrors, value: unknown): Binding {
  return { errors, preview: () => value, prepare: () => () => value }
}

/** Tells whether a field is one of the errors', or holds one. With `orWithin`, also whether one of them holds it. */
function overlapsWith(errors: readonly FieldError[]): (field: string, orWithin: boolean) => boolean {
  const lineOf = (field: string): string[] => [
    '',
    ...stepsOfName(field).map((_, at, steps) => steps.slice(0, at + 1).join('.'))
  ]
  const own = new Set(errors.map(({ field }) => keyOfName(field)))
  const holding = new Set(errors.flatMap(({ field }) => lineOf(field)))
  return (field, orWithin) => holding.has(keyOfName(field)) || (orWithin && lineOf(field).some(key => own.has(key)))
}
