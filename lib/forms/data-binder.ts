import { Conversions } from '../binding/convert.js'
import { memberTypeOf, narrowed, OPAQUE, typesWithin, type ResolvedType } from '../binding/resolved-type.js'
import { SCALARS } from '../binding/scalars.js'
import type { FieldErrors } from '../http/errors.js'
import { andThen, mapInTurn, type MaybePromise } from '../support/async.js'
import { toList } from '../support/lists.js'
import { untickedValueOf } from './markers.js'
import { FormBinding, type BinderOptions } from './form-binding.js'
import { getMember, isHolder, itemsOf } from '../binding/members.js'
import { readForm, type Sent } from './sent.js'

/** Binds forms to one kind of object. The declared fields drive it: no other name is read, and no other member written. */
export class DataBinder {
  private readonly conversions: Conversions
  /** A schema that takes anything declares no member of an entity. A new object has none to protect. */
  private readonly typeOfNew: ResolvedType
  private hasUnions: boolean | undefined = undefined

  constructor(
    private readonly type: ResolvedType,
    private readonly options: BinderOptions
  ) {
    this.conversions = new Conversions(options.source, options.limits.maxListItems)
    const takesAnything = type.kind === 'any' || (type.kind === 'object' && type.open)
    this.typeOfNew = takesAnything && options.create === undefined ? OPAQUE : type
  }

  bind(submitted: Readonly<Record<string, unknown>>, existing: unknown): MaybePromise<FormBinding> {
    const errors: FieldErrors = []
    const entity = isHolder(existing) ? existing : undefined
    const form = readForm(entity === undefined ? this.typeOfNew : this.type, submitted, this.options.limits, errors)
    if ((this.hasUnions ??= typesWithin(this.type).some(({ hasBranches }) => hasBranches))) {
      narrowUnions(form.root, entity)
    }
    const converted = mapInTurn(form.leaves, leaf => this.convert(leaf, errors))
    return andThen(converted, () => new FormBinding(form, entity, errors, this.options).judge())
  }

  private convert(leaf: Sent, errors: FieldErrors): unknown {
    const { type, input, members, parent, step } = leaf
    if (parent?.type.ruledOut?.has(step) === true) return
    if (members !== undefined && (input === undefined || input === '' || type.kind === 'any')) return
    if (input === undefined) return andThen(untickedValueOf(type), value => leaf.assign(value ?? clearedValue(type)))
    if (input === '' && !takesText(type)) return leaf.assign(clearedValue(type))
    const { refusals } = errors
    return andThen(this.conversions.of(type)(input, leaf.field, errors), value => {
      if (errors.refusals === refusals) leaf.assign(value ?? type.absent)
    })
  }
}

/** Text is converted for the branch that the object will be of. */
function narrowUnions(sent: Sent, stored: unknown): void {
  const { type, members } = sent
  if (members === undefined) return
  const holder = itemsOf(stored) ?? stored
  const old = (name: string): unknown => getMember(holder, name, type.kind === 'object')
  sent.type = narrowed(type, name => {
    const member = members.get(name)
    if (member === undefined) return old(name)
    return member.input === undefined && member.isMarked ? clearedValue(member.type) : toList(member.input)[0]
  })
  for (const [name, member] of members) {
    if (sent.type !== type) member.retype(memberTypeOf(sent.type, name))
    if (member.members !== undefined) narrowUnions(member, old(name))
  }
}

function takesText(type: ResolvedType): boolean {
  return type.kind === 'either' ? type.options.some(takesText) : type.kind !== 'object' && type.kind !== 'map'
}

function clearedValue(type: ResolvedType): unknown {
  if (type.kind === 'list') return []
  if (type.kind === 'map') return {}
  return type.kind === 'scalar' && type.converter === SCALARS.boolean ? false : type.absent
}
