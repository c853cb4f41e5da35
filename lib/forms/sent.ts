import { fieldPath, INDEX, shortened, stepsOfName } from '../binding/field-path.js'
import { mismatch } from '../binding/mismatch.js'
import { ANY, holderOf, memberTypeOf, type ResolvedType } from '../binding/resolved-type.js'
import type { FieldErrors } from '../http/errors.js'
import { overLimit, type BodyLimits } from '../http/limits.js'
import { toList } from '../support/lists.js'
import { markedBy } from './markers.js'
import { NestingBudget } from './nesting-budget.js'
import type { Origins } from './row-origins.js'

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
  /** How many are assigned, of this one and those below it. */
  assignedCount = 0
  /** For a list with members: its rows, as the schema was last given them. */
  rows: readonly unknown[] | undefined = undefined
  /** For a list with members: its stored rows, when the form first met them. */
  stored: readonly unknown[] | undefined = undefined
  /** For a list whose rows the schema has not left in their places. */
  origins: Origins | 'unknown' | undefined = undefined

  constructor(
    /** Of a union, the option that its first member has chosen. */
    public type: ResolvedType,
    readonly parent?: Sent,
    /** Its key in the parent. A row that closes a gap gets another. */
    public step = ''
  ) {}

  /** Its name, as errors spell it. */
  get field(): string {
    return this.parent?.fieldOf(this.step) ?? ''
  }

  get steps(): string[] {
    return this.parent === undefined ? [] : [...this.parent.steps, this.step]
  }

  /** Its name without the indexes and keys that a client chooses. */
  get column(): string {
    if (this.parent === undefined) return ''
    const { type, column } = this.parent
    return `${column}.${type.kind === 'object' && type.fields.has(this.step) ? this.step : ''}`
  }

  /** Makes one that was not sent. */
  member(step: string): Sent {
    const members = (this.members ??= new Map<string, Sent>())
    if (!members.has(step)) members.set(step, new Sent(memberTypeOf(this.type, step) ?? ANY, this, step))
    return members.get(step)!
  }

  /** A copy that one run of the schema can change, in which the `ignored` are not assigned. */
  without(ignored: ReadonlySet<Sent>, parent?: Sent): Sent {
    const copy = new Sent(this.type, parent, this.step)
    copy.rows = this.rows
    copy.stored = this.stored
    if (this.isAssigned && !ignored.has(this)) copy.assign(this.value)
    copy.members = this.members && new Map([...this.members].map(([step, each]) => [step, each.without(ignored, copy)]))
    return copy
  }

  /** Takes a narrower type, if that has a place for each member that was sent. */
  retype(given: ResolvedType | undefined): void {
    const members = [...(this.members?.values() ?? [])]
    const type = given && members.length > 0 ? holderOf(given, members[0]!.step) : given
    if (type === undefined || members.some(({ step }) => memberTypeOf(type, step) === undefined)) return
    this.type = type
    for (const member of members) member.retype(memberTypeOf(type, member.step))
  }

  move(origins: Origins | 'unknown'): void {
    this.origins = origins
    this.count(1)
  }

  fieldOf(step: string): string {
    const { type, field } = this
    return isIndex(type, step) || (type.kind === 'map' && field !== '')
      ? `${field}[${shortened(step)}]`
      : fieldPath(field, step)
  }

  assign(value: unknown): void {
    this.isAssigned = true
    this.value = value
    this.count(1)
  }

  withdraw(): void {
    this.isAssigned = false
    this.count(-1)
  }

  private count(change: number): void {
    this.assignedCount += change
    this.parent?.count(change)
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
  const reader = new FormReader(type, limits, errors)
  for (const name in submitted) reader.read(name, submitted[name])
  return reader
}

class FormReader implements SentForm {
  readonly root: Sent
  readonly leaves: Sent[] = []
  /** The leaves whose `input` is a list of this reader's own. */
  private readonly gathered = new Set<Sent>()
  private readonly budget: NestingBudget

  constructor(
    private readonly type: ResolvedType,
    private readonly limits: BodyLimits,
    private readonly errors: FieldErrors
  ) {
    this.root = new Sent(type)
    this.budget = new NestingBudget(limits)
  }

  read(name: string, input: unknown): void {
    const steps = stepsOfName(name)
    const isWhole = steps.at(-1) === ''
    if (isWhole) steps.pop()
    const isMarker = !this.declares(steps)
    const path = isMarker ? markedBy(steps) : steps
    if (path === undefined || path.length === 0 || (isMarker && !this.declares(path))) return
    if (path.includes('')) {
      return mismatch(input, name, 'named with the index of its row, as in items[0].id', this.errors)
    }
    let leaf: Sent | undefined = this.root
    for (const step of path) if ((leaf = this.memberOf(leaf, step)) === undefined) return
    if (leaf.input === undefined && !leaf.isMarked) this.leaves.push(leaf)
    if (isMarker) leaf.isMarked = true
    else if (leaf.input === undefined && !isWhole) leaf.input = input
    else this.gather(leaf, input, !isWhole && name === leaf.field)
  }

  /** A list of inputs is never split at commas. The plain spelling comes first, as it does for `@RequestParam`. */
  private gather(leaf: Sent, input: unknown, isPlain: boolean): void {
    if (isPlain) leaf.input = [...toList(input), ...toList(leaf.input)]
    else if (!this.gathered.has(leaf)) leaf.input = [...toList(leaf.input), ...toList(input)]
    else for (const item of toList(input)) (leaf.input as unknown[]).push(item)
    this.gathered.add(leaf)
  }

  private declares(steps: readonly string[]): boolean {
    let type: ResolvedType | undefined = this.type
    for (let depth = 0; depth < steps.length; depth++) {
      type = steps[depth] === '__proto__' ? undefined : memberTypeOf(type, steps[depth]!)
      if (type === undefined) return false
      this.budget.reach(depth + 1)
    }
    return true
  }

  /** Undefined where earlier names have chosen an option of a union that has no such member. */
  private memberOf(parent: Sent, step: string): Sent | undefined {
    let member = parent.members?.get(step)
    if (member !== undefined) return member
    if (parent.members === undefined) this.open(parent, step)
    const type = memberTypeOf(parent.type, step)
    if (type === undefined) return undefined
    const { maxListIndex } = this.limits
    if (isIndex(parent.type, step) && Number(step) > maxListIndex) {
      throw overLimit('a list index', 'maxListIndex', maxListIndex)
    }
    parent.members!.set(step, (member = new Sent(type, parent, step)))
    return member
  }

  private open(holder: Sent, step: string): void {
    this.budget.open()
    holder.type = holderOf(holder.type, step)
    holder.members = new Map()
  }
}

function isIndex({ kind }: ResolvedType, step: string): boolean {
  return kind === 'list' || (kind === 'any' && INDEX.test(step))
}
