/** The items of a comma-separated header that holds no quoted strings. */
export function splitHeaderList(header: string): string[] {
  return header
    .split(',')
    .map(item => item.trim())
    .filter(Boolean)
}
