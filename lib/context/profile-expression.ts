import { invalidOption } from '../support/check.js'

const MAX_DEPTH = 100
/** `&&` and `||` are read as `&` and `|`. */
const TOKEN = /&&?|\|\|?|[!(),]|[^&|!(),]+/g

/**
 * Whether an expression such as `prod & (eu | !us)` holds. It is read to its end, so a mistake always shows.
 * `isSame` says whether a name in it stands for an active profile.
 */
export function matchesProfiles(
  expression: string,
  active: readonly string[],
  isSame = (name: string, profile: string): boolean => name === profile
): boolean {
  if (active.includes(expression)) return true
  const pieces = (typeof expression === 'string' && expression.match(TOKEN)) || []
  const tokens = pieces.map(piece => piece.trim()).filter(Boolean)
  let at = 0

  function fail(problem: string): never {
    throw invalidOption(`The profile expression '${expression}'`, `${problem}. Write it as 'a', '!a' or 'a & (b | c)'.`)
  }

  function isActive(name: string): boolean {
    if (/^[&|),]/.test(name)) fail(`lacks a name before '${name}'`)
    if (/(?:^|\s)(?:and|or|not)\s/i.test(name) && !active.includes(name)) fail('has a word for an operator')
    return active.some(profile => isSame(name, profile))
  }

  function operand(depth: number): boolean {
    if (depth > MAX_DEPTH) fail(`is nested more than ${MAX_DEPTH} deep`)
    const token = tokens[at++] ?? fail('lacks a name')
    if (token === '!') return !operand(depth + 1)
    if (token !== '(') return isActive(token)
    const holds = operands(depth + 1)
    return tokens[at++] === ')' ? holds : fail("has a '(' with no ')'")
  }

  function operands(depth: number): boolean {
    const values = [operand(depth)]
    const operator = tokens[at]?.[0]
    while (at < tokens.length && tokens[at] !== ')') {
      const token = tokens[at++]!
      if (!/^[&|]/.test(token)) fail(`needs & or | where it has '${token}'`)
      if (token[0] !== operator) fail('mixes & and | without parentheses')
      values.push(operand(depth))
    }
    return operator === '&' ? !values.includes(false) : values.includes(true)
  }

  const holds = operands(0)
  return at === tokens.length ? holds : fail("has a ')' with no '('")
}
