const WELL_FORMED = /^(?:[^.[\]]+|\[[^[\]]*\])(?:\.[^.[\]]+|\[[^[\]]*\])*$/
const STEP = /(?<=\[)[^[\]]*(?=\])|[^.[\]]+/g

export function fieldPath(parent: string, step: string | number): string {
  if (typeof step === 'number') return `${parent}[${step}]`
  return parent === '' ? step : `${parent}.${step}`
}

/** The steps of a name such as `items[0].title`. `[]` is an empty one, and a name of another syntax is one step. */
export function stepsOfName(name: string): string[] {
  if (!WELL_FORMED.test(name)) return name === '' ? [] : [name]
  const steps = name.match(STEP)!
  return /\[['"]/.test(name) ? steps.map(step => step.replace(/^(['"])(.*)\1$/, '$2')) : steps
}

/** The same for each spelling of a field, such as `author.name` and `author[name]`. */
export function keyOfName(name: string): string {
  return stepsOfName(name)
    .filter(step => step !== '')
    .join('.')
}
