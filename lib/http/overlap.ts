import type { PathPattern } from './path-pattern.js'
import type { SegmentPattern } from './segment-pattern.js'

/** A path that two patterns may share. It is `isSure` if both match it; otherwise they could not be shown to be apart. */
export interface Overlap {
  readonly segments: readonly string[]
  readonly isSure: boolean
}

type Part = PathPattern['parts'][number]
/** Aligns what is left when so many parts of each pattern are passed over. */
type Rest = (ours: number, theirs: number) => Overlap | undefined

const FILLERS = ['x', '1', 'X', '12', '1234', 'x-1', 'xy', 'xyz']
/** What stands for one character in a regex. An open class or brace takes the rest, so that no search starts again. */
const ATOM = /\[(?:\\[^]|[^\]\\])*\]?|\\.|\{[\d,]*\}?|[^()|*+?^$]/g

/** Undefined only if no path matches both. */
export function overlapOf(a: PathPattern, b: PathPattern): Overlap | undefined {
  // Each pair of rests is aligned once. With many spans there would be exponentially many ways to reach it.
  const known = new Map<string, Overlap | undefined>()
  const from = (ours: number, theirs: number): Overlap | undefined => {
    const key = `${ours},${theirs}`
    if (!known.has(key)) {
      known.set(
        key,
        align(a.parts[ours], b.parts[theirs], (here, there) => from(ours + here, theirs + there))
      )
    }
    return known.get(key)
  }
  return from(0, 0)
}

/** Some paths that match the pattern, as short as may be and longer. */
export function samplesOf(pattern: PathPattern): string[][] {
  const withSpansOf = (span: string[], last?: string): string[] =>
    pattern.parts.flatMap((part, index) =>
      part.kind === 'span'
        ? span
        : index === pattern.parts.length - 1 && last !== undefined
          ? last
          : sample(part, part).segments
    )
  const all = [withSpansOf(['x']), withSpansOf([]), withSpansOf(['x', 'x']), withSpansOf(['x'], '')]
  return [...all.filter(segments => pattern.match(segments) !== undefined), all[0]!]
}

function align(ours: Part | undefined, theirs: Part | undefined, rest: Rest): Overlap | undefined {
  if (ours === undefined && theirs === undefined) return { segments: [], isSure: true }
  if (ours?.kind !== 'span' && theirs?.kind === 'span') return align(theirs, ours, (there, here) => rest(here, there))
  if (ours?.kind === 'span') {
    const taking = theirs?.kind === 'segment' ? join(sample(theirs, theirs), rest(0, 1)) : theirs && rest(0, 1)
    const options = [rest(1, 0), taking]
    return options.find(each => each?.isSure) ?? options.find(each => each !== undefined)
  }
  if (ours === undefined || theirs?.kind !== 'segment' || areApart(ours, theirs) || areApart(theirs, ours)) {
    return undefined
  }
  return join(sample(ours, theirs), rest(1, 1))
}

function join(first: Overlap, rest: Overlap | undefined): Overlap | undefined {
  return rest && { segments: [...first.segments, ...rest.segments], isSure: first.isSure && rest.isSure }
}

function sample(a: SegmentPattern, b: SegmentPattern): Overlap {
  const [ours, theirs] = [textsOf(a), textsOf(b)]
  const candidates = [...ours, ...theirs, ours[0]! + theirs[0]!, theirs[0]! + ours[0]!]
  const found = candidates.find(text => a.matches(text) && b.matches(text))
  return { segments: [found ?? candidates[0]!], isSure: found !== undefined }
}

function textsOf({ tokens }: SegmentPattern): string[] {
  const words = tokens.flatMap(token => (token.kind === 'variable' ? (token.regex?.match(/(?<!\\)\w{2,}/g) ?? []) : []))
  return [...FILLERS, ...words].map(filler =>
    tokens.map(token => (token.kind === 'text' ? token.text : token.kind === '?' ? 'x' : filler)).join('')
  )
}

/** True only if surely no segment matches both. */
function areApart(a: SegmentPattern, b: SegmentPattern): boolean {
  if (a.literal !== undefined) return !b.matches(a.literal)
  if (b.literal !== undefined) return false
  const textAt = ({ tokens }: SegmentPattern, at: number): string => {
    const token = tokens.at(at)
    return token?.kind === 'text' ? token.text.toLowerCase() : ''
  }
  const [starts, ends] = [0, -1].map(at => [textAt(a, at), textAt(b, at)].sort((x, y) => y.length - x.length))
  if (!starts![0]!.startsWith(starts![1]!) || !ends![0]!.endsWith(ends![1]!)) return true
  return b.tokens.some(token => token.kind === 'text' && [...token.text].some(char => !mayHold(a, char)))
}

function mayHold({ tokens }: SegmentPattern, char: string): boolean {
  return tokens.some(token => {
    if (token.kind === 'text') return token.text.toLowerCase().includes(char.toLowerCase())
    if (token.kind !== 'variable' || token.regex === undefined || /\\[^dDwWsS\W]/.test(token.regex) || char > '~') {
      return true
    }
    const atoms = (token.regex.match(ATOM) ?? []).filter(atom => !/^\{[\d,]+\}$/.test(atom))
    return atoms.some(atom => ['s', 'si'].some(flags => new RegExp(atom, flags).test(char)))
  })
}
