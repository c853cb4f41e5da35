import type { Source } from '../binding/convert.js'
import { isWithin, keyOfName } from '../binding/field-path.js'
import { MAX_FIELD_ERRORS } from '../binding/mismatch.js'
import { print } from '../binding/print.js'
import { OPAQUE } from '../binding/resolved-type.js'
import type { FieldError, FieldErrors } from '../http/errors.js'
import type { BodyLimits } from '../http/limits.js'
import { andThen, type MaybePromise } from '../support/async.js'
import type { FormValidator } from '../validation/schema-compiler.js'
import { Copies } from './copies.js'
import { Drafter } from './draft.js'
import { closeGaps, placingBy, type Renaming } from './gaps.js'
import type { Journal } from './journal.js'
import type { Holder } from '../binding/members.js'
import { Sent, type SentForm } from './sent.js'
import { needsTracing, trace } from './tracing.js'
import { writeNew, Writer } from './writing.js'

export interface BinderOptions {
  readonly source: Source
  readonly limits: BodyLimits
  readonly validate: FormValidator | undefined
  /** Makes the object, where there is none to bind onto and it is not to be a plain one. */
  readonly create: (() => object) | undefined
}

/** One run of the schema. Only a valid one's value is written to an entity. */
interface Run {
  readonly value: unknown
  readonly errors: FieldErrors
  /** Which members are to be written. */
  readonly root: Sent
}

/** A form that has been read, converted and validated, and has changed nothing yet. */
export class FormBinding {
  readonly target: Holder | undefined
  /** Set where a row has another index in the object than it was sent with. */
  readonly renaming: Renaming | undefined
  private readonly copies: Copies | undefined
  private first!: Run
  private written: Sent | undefined = undefined
  private made: { readonly value: unknown } | undefined = undefined
  private cleared: ReadonlyMap<string, Sent> | undefined = undefined

  constructor(
    private readonly form: SentForm,
    readonly entity: Holder | undefined,
    readonly errors: FieldErrors,
    private readonly options: BinderOptions
  ) {
    this.target = entity ?? (options.create?.() as Holder | undefined)
    this.copies = options.validate && new Copies(options.validate.isStandard)
    // A schema says itself whether a list may have a gap.
    this.renaming = options.validate === undefined ? closeGaps(form.root, this.target, options.limits) : undefined
  }

  judge(): MaybePromise<this> {
    return andThen(this.run(true), run => {
      this.first = run
      if (run.errors.length > 0) this.addErrors(run.errors)
      return this
    })
  }

  /** The object as it would be. If it is new and valid, it is the object itself. */
  preview(): unknown {
    const { value, errors, root } = this.first
    if (this.entity === undefined && errors.length === 0) return (this.made ??= { value: this.make(value, root) }).value
    return this.target === undefined ? value : new Writer(this.copies).write(root, this.target, value)
  }

  /** Gives the function that writes the members, but for those that `errors` name, and returns the object. */
  prepare(errors: readonly FieldError[]): MaybePromise<(journal: Journal) => unknown> {
    const { entity, first, form } = this
    if (entity === undefined && first.errors.length === 0) return () => this.preview()
    const isWithdrawn = errors.length > 0 && this.withdraw(errors)
    // The schema is asked again without the refused fields, so that the others still get its transforms.
    return andThen(isWithdrawn || first.errors.length > 0 ? this.run(false) : first, run => journal => {
      const isValid = run.errors.length === 0
      if (isValid && errors.length > 0) this.written = run.root
      if (entity !== undefined) {
        return isValid ? new Writer(this.copies, journal).write(run.root, entity, run.value) : entity
      }
      if (isValid) return this.make(run.value, run.root)
      // A new object holds what was converted, for the page to show. Only an opaque schema's output tells its fields.
      return form.root.type === OPAQUE ? (this.target ?? {}) : this.make(this.draft(false), form.root)
    })
  }

  /** For a form that has errors and is written: each name, with the index that a schema has moved its row to. */
  get placing(): ((name: string) => string | undefined) | undefined {
    return this.written && placingBy(this.written)
  }

  /** What to show for a field that was sent only as a marker. It is as good as typed, whatever has been written. */
  printCleared(field: string): { readonly text: unknown } | undefined {
    this.cleared ??= new Map(
      this.form.leaves
        .filter(({ input, members }) => (input ?? members) === undefined)
        .map(leaf => [keyOfName(leaf.field), leaf])
    )
    const leaf = this.cleared.get(keyOfName(field))
    return leaf && { text: print(leaf.type, leaf.value) }
  }

  private draft(makesEmpty: boolean, root = this.form.root): unknown {
    return new Drafter(this.options.limits, this.copies, makesEmpty).draft(root, this.target)
  }

  private run(isFirst: boolean): MaybePromise<Run> {
    const errors: FieldErrors = []
    const { validate } = this.options
    const { root } = this.form
    const draft = this.draft(isFirst)
    if (validate === undefined) return { value: draft, errors, root }
    return andThen(validate(draft, errors), value => {
      if (errors.length > 0) return { value, errors, root }
      return andThen(this.unjudged(validate, draft), unjudged => {
        if (this.target !== undefined) return this.follow(validate, draft, { value, errors, root }, unjudged)
        // The output itself becomes the object, so it must be made without them.
        for (const leaf of unjudged) leaf.withdraw()
        return unjudged.length > 0 ? this.run(isFirst) : { value, errors, root }
      })
    })
  }

  /** The fields that only a failed branch declares, and that the output does not show to be such. */
  private unjudged(validate: FormValidator, draft: unknown): MaybePromise<readonly Sent[]> {
    const doubtful = this.form.leaves.filter(leaf => isDoubtful(leaf, this.target !== undefined))
    if (doubtful.length === 0) return doubtful
    const paths = doubtful.map(({ steps }) => steps)
    return andThen(validate.judges(draft, paths), verdicts => doubtful.filter((_, at) => !verdicts[at]))
  }

  private follow(validate: FormValidator, draft: unknown, run: Run, unjudged: readonly Sent[]): MaybePromise<Run> {
    const isTraced = needsTracing(run.root)
    if (!isTraced && unjudged.length === 0) return run
    const root = run.root.without(new Set(unjudged))
    if (!isTraced || root.assignedCount === 0) return { ...run, root }
    const outputOf = async (input: unknown): Promise<unknown> => {
      const errors: FieldErrors = []
      try {
        const output = await validate(input, errors)
        return errors.length === 0 ? output : undefined
      } catch {
        // The client has not sent this input, so its failure is not the request's.
        return undefined
      }
    }
    const stored = (): unknown => this.draft(false, new Sent(root.type))
    return trace(root, draft, run.value, { target: this.target, outputOf, stored }).then(() => ({ ...run, root }))
  }

  private make(accepted: unknown, root: Sent): unknown {
    const { target, copies } = this
    return target === undefined ? (copies?.restore(accepted) ?? accepted) : writeNew(root, target, accepted, copies)
  }

  /** A field that did not convert is absent or old, which its schema need not say again. */
  private addErrors(invalid: FieldErrors): void {
    const refused = this.errors.map(({ field }) => keyOfName(field))
    const spellings = new Map(this.form.leaves.map(({ field }) => [keyOfName(field), field]))
    for (const error of invalid) {
      const key = keyOfName(error.field)
      if (key !== '' && refused.some(each => isWithin(each, key))) continue
      this.errors.push({ ...error, field: spellings.get(key) ?? error.field })
    }
    this.errors.reported = invalid.reported
  }

  /** Puts back each field that has an error, holds one or lies within one, and tells whether there was any. */
  private withdraw(errors: readonly FieldError[]): boolean {
    // A cut list may hide errors.
    const keys = errors.length >= MAX_FIELD_ERRORS ? [''] : errors.map(({ field }) => keyOfName(field))
    const refused = this.form.leaves.filter(leaf => {
      const key = leaf.isAssigned ? keyOfName(leaf.field) : undefined
      return key !== undefined && keys.some(each => isWithin(key, each) || isWithin(each, key))
    })
    for (const leaf of refused) leaf.withdraw()
    return refused.length > 0
  }
}

/** Within a union, a cleared member is absent from the output whoever declares it, and a loose object passes any. */
function isDoubtful(leaf: Sent, mayClear: boolean): boolean {
  let [hasBranches, mayPass] = [false, mayClear && leaf.value == null]
  for (let above = leaf.parent; above !== undefined; above = above.parent) {
    hasBranches ||= above.type.hasBranches === true
    mayPass ||= above.type.kind === 'object' && above.type.restOf !== undefined
  }
  return leaf.isAssigned && hasBranches && mayPass
}
