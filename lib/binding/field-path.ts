const [DOT, OPEN, CLOSE] = [46, 91, 93]
const MAX_STEP = 300

export const INDEX = /^(?:0|[1-9]\d*)$/

export function fieldPath(parent: string, step: string | number): string {
  if (typeof step === 'number') return `${parent}[${step}]`
  return parent === '' ? shortened(step) : `${parent}.${shortened(step)}`
}

/** A key of the client's choosing stands in the name of each error below it, so a long one loses its middle. */
export function shortened(step: string): string {
  return step.length <= MAX_STEP ? step : `${step.slice(0, 100)}…${step.slice(-100)}`.toWellFormed()
}

/** The steps of a name such as `items[0].title`. `[]` is an empty one, and a name of another syntax is one step. */
export function stepsOfName(name: string): string[] {
  const steps: string[] = []
  for (let at = 0; at < name.length;) {
    const first = name.charCodeAt(at)
    const isBracketed = first === OPEN
    if (at > 0 && !isBracketed && first !== DOT) return [name]
    const start = isBracketed || at > 0 ? at + 1 : at
    const end = endOfStep(name, start, isBracketed)
    if (isBracketed ? name.charCodeAt(end) !== CLOSE : end === start) return [name]
    const step = name.slice(start, end)
    steps.push(isBracketed ? unquoted(step) : step)
    at = isBracketed ? end + 1 : end
  }
  return steps
}

function endOfStep(name: string, start: number, takesDots: boolean): number {
  let at = start
  for (; at < name.length; at++) {
    const code = name.charCodeAt(at)
    if (code === OPEN || code === CLOSE || (code === DOT && !takesDots)) break
  }
  return at
}

function unquoted(step: string): string {
  const quote = step[0]
  return (quote === "'" || quote === '"') && step.length > 1 && step.endsWith(quote) ? step.slice(1, -1) : step
}

/** The same for each spelling of a field, such as `author.name` and `author[name]`. */
export function keyOfName(name: string): string {
  return stepsOfName(name)
    .filter(step => step !== '')
    .map(shortened)
    .join('.')
}

/** For two keys: whether the first is the second, or one of its members at any depth. */
export function isWithin(key: string, outer: string): boolean {
  return outer === '' || (key.startsWith(outer) && (key.length === outer.length || key[outer.length] === '.'))
}
