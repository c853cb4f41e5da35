/** The items of a comma-separated header. A comma inside a quoted string separates nothing, and the quotes stay. */
export function splitHeaderList(header: string): string[] {
  return splitOutsideQuotes(header, ',').filter(Boolean)
}

/** The trimmed pieces. A quote that opens no value, as in `5" disk`, or is never closed, is an ordinary character. */
export function splitOutsideQuotes(text: string, separator: ',' | ';'): string[] {
  const pieces: string[] = []
  let start = 0
  let mayClose = true
  for (let at = 0; at < text.length; at++) {
    if (text[at] === separator) {
      pieces.push(text.slice(start, at).trim())
      start = at + 1
    } else if (text[at] === '"' && mayClose && opensValue(text, start, at)) {
      const end = closingQuote(text, at)
      // No later quote can be closed either, and to look again for each would take quadratic time.
      if (end === -1) mayClose = false
      else at = end
    }
  }
  pieces.push(text.slice(start).trim())
  return pieces
}

/** At the start of an item, of a parameter's value, or of a weak entity tag. */
function opensValue(text: string, start: number, quote: number): boolean {
  let at = text.endsWith('W/', quote) ? quote - 2 : quote
  while (at > start && (text[at - 1] === ' ' || text[at - 1] === '\t')) at--
  return at === start || text[at - 1] === '='
}

function closingQuote(text: string, open: number): number {
  for (let at = open + 1; at < text.length; at++) {
    if (text[at] === '\\') at++
    else if (text[at] === '"') return at
  }
  return -1
}
