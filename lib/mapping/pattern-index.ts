import FindMyWay from 'find-my-way'
import type { PathPattern } from '../http/path-pattern.js'
import type { RequestPath } from '../http/request-path.js'
import type { SegmentPattern, Variables } from '../http/segment-pattern.js'

export interface Indexed {
  readonly pattern: PathPattern
}

/** An entry that may match the paths of one shape. If it is `direct`, the router has done its matching already. */
export interface Candidate<T> {
  readonly entry: T
  readonly direct: boolean
}

export interface Hit<T> {
  readonly store: Shape<T>
  readonly params: Variables
}

/** A literal segment, or null for any other. */
type Step = string | null

/** What the router knows of a pattern: its steps, and whether more segments follow. */
class Shape<T> {
  /** For the index's owner: the last method asked for, and what it has settled for that. They are read first. */
  method: string | undefined = undefined
  settled: unknown = undefined
  readonly settledByMethod = new Map<string, unknown>()
  candidates: Array<Candidate<T>> | undefined = undefined

  constructor(
    readonly steps: readonly Step[],
    readonly open: boolean,
    readonly direct: readonly T[]
  ) {}
}

class Node<T> {
  readonly children = new Map<Step, Node<T>>()
  /** Entries whose pattern ends here, and those that go on with `**` or `{*name}`. */
  readonly ending: T[] = []
  readonly open: T[] = []
}

/** The generated code of a larger router is no faster, and takes long to make. */
const MAX_COMPILED = 500

/** Literals that mean nothing special to find-my-way. */
const ROUTABLE = /^[\w.~@+,=!$&'-]*$/

/**
 * From a path to the few entries that may match it, the most specific first. find-my-way gives the one shape that it
 * prefers; each shape knows the entries that the router would have passed over for it.
 */
export class PatternIndex<T extends Indexed> {
  private readonly root = new Node<T>()
  private readonly router = FindMyWay({ maxParamLength: Number.MAX_SAFE_INTEGER, querystringParser: () => undefined })
  private readonly position: Map<T, number>

  constructor(
    entries: readonly T[],
    private readonly caseSensitive: boolean
  ) {
    this.position = new Map(entries.map((entry, index) => [entry, index]))
    for (const entry of entries) {
      let node = this.root
      for (const step of entry.pattern.head.map(stepOf)) {
        if (!node.children.has(step)) node.children.set(step, new Node())
        node = node.children.get(step)!
      }
      node[entry.pattern.hasSpan ? 'open' : 'ending'].push(entry)
    }
    this.register(this.root, [])
    if (entries.length <= MAX_COMPILED) this.router.compile()
  }

  lookUp(path: RequestPath): Hit<T> | null {
    return this.router.find('GET', path.plain && this.caseSensitive ? path.raw : this.keyOf(path)) as Hit<T> | null
  }

  /** Worked out on a shape's first request, which keeps start-up linear in the number of mappings. */
  candidates({ store: shape }: Hit<T>): ReadonlyArray<Candidate<T>> {
    return (shape.candidates ??= rivalsOf(shape, this.root, 0, false)
      .sort((a, b) => a.pattern.compareTo(b.pattern) || this.position.get(a)! - this.position.get(b)!)
      .map(entry => ({ entry, direct: this.caseSensitive && shape.direct.includes(entry) })))
  }

  /** The candidate's path variables, or undefined if it does not match. */
  match({ entry, direct }: Candidate<T>, hit: Hit<T>, path: RequestPath): Variables | undefined {
    // The router's parameters would take an empty segment, but a plain path has none.
    return direct && path.plain ? hit.params : entry.pattern.match(path.segments)
  }

  /** Every entry that matches, the most specific first. */
  matching(path: RequestPath): T[] {
    const hit = this.lookUp(path)
    return hit === null
      ? []
      : this.candidates(hit)
          .filter(each => this.match(each, hit, path) !== undefined)
          .map(({ entry }) => entry)
  }

  private keyOf(path: RequestPath): string {
    const folded = this.caseSensitive ? path.segments : path.segments.map(segment => segment.toLowerCase())
    return `/${folded.map(segment => (ROUTABLE.test(segment) ? segment : ' ')).join('/')}`
  }

  private register(node: Node<T>, steps: readonly Step[]): void {
    const simple = node.ending.filter(({ pattern }) => pattern.head.every(isRoutable))
    const names = simple[0]?.pattern.variableNames ?? []
    let count = 0
    const route = steps.map(step => `/${step ?? `:${names[count++] ?? `p${count}`}`}`).join('')
    const add = (route: string, open: boolean, direct: readonly T[]): void =>
      this.router.on('GET', route, () => {}, new Shape(steps, open, direct))

    if (steps.length > 0 && node.ending.length + node.open.length > 0) {
      add(
        route,
        false,
        simple.filter(({ pattern }) => pattern.variableNames.join() === names.join())
      )
    }
    if (node.open.length > 0) add(`${route}/*`, true, [])
    for (const [step, child] of node.children) this.register(child, [...steps, step])
  }
}

function stepOf({ literal }: SegmentPattern): Step {
  return literal !== undefined && ROUTABLE.test(literal) ? literal : null
}

function isRoutable(part: SegmentPattern): boolean {
  return stepOf(part) !== null || /^\w+$/.test(part.variable ?? '')
}

/**
 * The router prefers, from the left, a literal to a parameter to the open end. So an entry that it prefers to `shape`
 * cannot match. Once an entry has `lost` at some step, any overlap after that counts.
 */
function rivalsOf<T>(shape: Shape<T>, node: Node<T>, depth: number, lost: boolean): T[] {
  const step = shape.steps[depth]
  const below = (child: Node<T> | undefined, lost: boolean): T[] =>
    child === undefined ? [] : rivalsOf(shape, child, depth + 1, lost)
  const belowAll = (): T[] => [...node.children.values()].flatMap(child => below(child, true))

  if (typeof step === 'string') {
    return [...node.open, ...below(node.children.get(step), lost), ...below(node.children.get(null), true)]
  }
  if (step === null) return [...node.open, ...(lost ? belowAll() : below(node.children.get(null), false))]
  if (!shape.open) return [...node.open, ...node.ending]
  return [...node.open, ...(depth > shape.steps.length ? node.ending : []), ...(lost ? belowAll() : [])]
}
