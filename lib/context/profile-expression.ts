import { invalidOption } from '../support/check.js'

const MAX_DEPTH = 100
/** `&&` and `||` are read as `&` and `|`. */
const TOKEN = /&&?|\|\|?|[!(),]|[^\s&|!(),]+/g

export function isProfileName(text: string): boolean {
  return /^[^\s&|!(),]+$/.test(text)
}

/** Whether an expression such as `prod & (eu | !us)` holds. It is read to its end, so a mistake always shows. */
export function matchesProfiles(expression: string, active: readonly string[]): boolean {
  const tokens = (typeof expression === 'string' && expression.match(TOKEN)) || []
  let at = 0

  function fail(problem: string): never {
    throw invalidOption(`The profile expression '${expression}'`, `${problem}. Write it as 'a', '!a' or 'a & (b | c)'.`)
  }

  function operand(depth: number): boolean {
    if (depth > MAX_DEPTH) fail(`is nested more than ${MAX_DEPTH} deep`)
    const token = tokens[at++] ?? fail('lacks a name')
    if (token === '!') return !operand(depth + 1)
    if (token !== '(') return isProfileName(token) ? active.includes(token) : fail(`lacks a name before '${token}'`)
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
