/** A longer text is quicker through `JSON.stringify`. */
const MAX_COPIED = 128
/** Past this, the bytes so far become text. Between two checks come one member's name and one short value. */
const FULL = 32 * 1024

const QUOTE = 0x22
const BACKSLASH = 0x5c
const NEWLINE = 0x0a
const N = 0x6e
const ZERO = 0x30

const bytes = Buffer.allocUnsafeSlow(FULL + 1024)
let text = ''
let isBusy = false

/**
 * Writes JSON as bytes, which spares the many small strings that joining makes. Each function takes the position to
 * write at, and gives the next.
 */
export const output = {
  view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length),

  /** Makes room for a name and a value. */
  room: (at: number): number => (at < FULL ? at : append('', at)),

  string(value: string, start: number): number {
    const { length } = value
    if (length > MAX_COPIED) return append(JSON.stringify(value), start)
    let at = start
    bytes[at++] = QUOTE
    for (let index = 0; index < length; index++) {
      // V8 has many kinds of string, and would look the method up for each character.
      const code = String.prototype.charCodeAt.call(value, index)
      if (code < 0x80) {
        if (code === QUOTE || code === BACKSLASH || code === NEWLINE) bytes[at++] = BACKSLASH
        else if (code < 0x20) return append(JSON.stringify(value), start)
        bytes[at++] = code === NEWLINE ? N : code
      } else if (code < 0x800) {
        bytes[at++] = 0xc0 | (code >> 6)
        bytes[at++] = 0x80 | (code & 0x3f)
      } else {
        if (code >= 0xd800 && code <= 0xdfff) return append(JSON.stringify(value), start)
        bytes[at++] = 0xe0 | (code >> 12)
        bytes[at++] = 0x80 | ((code >> 6) & 0x3f)
        bytes[at++] = 0x80 | (code & 0x3f)
      }
    }
    bytes[at] = QUOTE
    return at + 1
  },

  number(value: number, at: number): number {
    if (value !== (value & 0x7fffffff)) return ascii(`${value}`, at)
    let end = at + 1
    for (let rest = value | 0; rest > 9; rest = (rest / 10) | 0) end++
    for (let rest = value | 0, digit = end - 1; digit >= at; rest = (rest / 10) | 0) bytes[digit--] = ZERO + (rest % 10)
    return end
  }
}

/** The text that `write` puts out. Undefined if that gives a negative position, or is called from a getter within another. */
export function written(write: (value: unknown, at: number) => number, value: unknown): string | undefined {
  if (isBusy) return undefined
  isBusy = true
  try {
    const end = write(value, 0)
    return end < 0 ? undefined : text + bytes.toString('utf8', 0, end)
  } finally {
    text = ''
    isBusy = false
  }
}

function ascii(value: string, at: number): number {
  for (let index = 0; index < value.length; index++) bytes[at + index] = value.charCodeAt(index)
  return at + value.length
}

function append(more: string, at: number): number {
  text += bytes.toString('utf8', 0, at) + more
  return 0
}
