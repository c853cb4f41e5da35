const STEP = /\.([^.[\]]+)|\[(['"]?)([^[\]]*?)\2\]/y

export function fieldPath(parent: string, step: string | number): string {
  if (typeof step === 'number') return `${parent}[${step}]`
  return parent === '' ? step : `${parent}.${step}`
}

/** The steps of a name such as `items[0].title`. `[]` is an empty one, and a name of another syntax is one step. */
export function stepsOfName(name: string): string[] {
  const path = name.startsWith('[') ? name : `.${name}`
  const steps: string[] = []
  for (STEP.lastIndex = 0; name !== '' && STEP.lastIndex < path.length;) {
    const found = STEP.exec(path)
    if (found === null) return [name]
    steps.push(found[1] ?? found[3]!)
  }
  return steps
}

/** The same for each spelling of a field, such as `author.name` and `author[name]`. */
export function keyOfName(name: string): string {
  return stepsOfName(name)
    .filter(step => step !== '')
    .join('.')
}
