/** The items of a setting that is written as `a, b`. */
export function splitAtCommas(text: string): string[] {
  return text
    .split(',')
    .map(item => item.trim())
    .filter(Boolean)
}
