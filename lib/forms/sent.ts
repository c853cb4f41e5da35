import { mismatch } from '../binding/convert.js'
import { fieldPath, stepsOfName } from '../binding/field-path.js'
import { memberTypeOf, type ResolvedType } from '../binding/value-type.js'
import type { FieldErrors } from '../http/errors.js'
import { overLimit, type BodyLimits } from '../http/limits.js'
import { toList } from '../support/lists.js'

export const INDEX = /^(0|[1-9]\d*)$/

/** What a form has sent for one declared path. */
export class Sent {
  /** The text, texts or files under this very name. */
  input: unknown = undefined
  /** Whether a hidden `_name` says that the form has this field. A browser sends nothing for an unticked box. */
  isMarked = false
  members: Map<string, Sent> | undefined = undefined
  /** Whether `value` takes the member's place. False where the input was refused, or only members were sent. */
  isAssigned = false
  value: unknown = undefined

  constructor(
    readonly type: ResolvedType,
    private readonly parent?: Sent,
    private readonly step = ''
  ) {}

  /** Its name, as errors spell it. */
  get field(): string {
    if (this.parent === undefined) return ''
    const { type, field } = this.parent
    return isIndex(type, this.step) || (type.kind === 'map' && field !== '')
      ? `${field}[${this.step}]`
      : fieldPath(field, this.step)
  }
}

export interface SentForm {
  readonly root: Sent
  /** Each path that has an input or a marker. */
  readonly leaves: readonly Sent[]
}

/** Sorts the submitted names under the declared fields. Any other name is passed over before it can do harm. */
export function readForm(
  type: ResolvedType,
  submitted: Readonly<Record<string, unknown>>,
  limits: BodyLimits,
  errors: FieldErrors
): SentForm {
  const root = new Sent(type)
  const leaves: Sent[] = []
  for (const name in submitted) {
    const steps = stepsOfName(name)
    const isWhole = steps.at(-1) === ''
    if (isWhole) steps.pop()
    const marked = markedBy(steps, type)
    const path = marked ?? steps
    if (path.length === 0 || !isDeclared(path, type)) continue
    if (path.length > limits.maxDepth) throw overLimit('nesting', 'maxDepth', limits.maxDepth)
    if (path.includes('')) {
      mismatch(submitted[name], name, 'named with the index of its row, as in items[0].id', errors)
      continue
    }
    let leaf = root
    for (const step of path) leaf = memberOf(leaf, step, limits)
    if (leaf.input === undefined && !leaf.isMarked) leaves.push(leaf)
    if (marked !== undefined) leaf.isMarked = true
    // A list of inputs is never split at commas.
    else {
      leaf.input =
        isWhole || leaf.input !== undefined ? [...toList(leaf.input), ...toList(submitted[name])] : submitted[name]
    }
  }
  return { root, leaves }
}

function isDeclared(steps: readonly string[], root: ResolvedType): boolean {
  let type: ResolvedType | undefined = root
  for (const step of steps) {
    if (step === '__proto__' || (type.kind === 'list' && step !== '' && !INDEX.test(step))) return false
    type = memberTypeOf(type, step)
    if (type === undefined) return false
  }
  return true
}

/** The field that `_prefs.mail` or `prefs._mail` marks, unless that name is a field itself. */
function markedBy(steps: readonly string[], type: ResolvedType): string[] | undefined {
  const at = steps[0]?.startsWith('_') ? 0 : steps.length - 1
  return steps[at]?.startsWith('_') && !isDeclared(steps, type) ? steps.with(at, steps[at].slice(1)) : undefined
}

function memberOf(parent: Sent, step: string, { maxListIndex }: BodyLimits): Sent {
  let member = parent.members?.get(step)
  if (member !== undefined) return member
  const { type } = parent
  if (isIndex(type, step) && Number(step) > maxListIndex) throw overLimit('a list index', 'maxListIndex', maxListIndex)
  member = new Sent(memberTypeOf(type, step)!, parent, step)
  ;(parent.members ??= new Map()).set(step, member)
  return member
}

function isIndex({ kind }: ResolvedType, step: string): boolean {
  return (kind === 'list' || kind === 'any') && INDEX.test(step)
}

export function declares(type: ResolvedType, name: string): boolean {
  return isDeclared(stepsOfName(name.replace(/\[\]$/, '')), type)
}
