import type { Components } from '../context/components.js'
import { invalidOption } from '../support/check.js'
import { hasMethod, nameOf } from '../support/objects.js'

/** The registrations of a list strategy, each checked for its contract's methods. */
export async function strategiesOf<T>(
  components: Components,
  token: symbol,
  ...methods: Array<keyof T & string>
): Promise<T[]> {
  return (await components.all<T>(token)).map(strategy => checked(strategy, token, methods))
}

/** The registration of a single strategy, if there is one. */
export async function strategyOf<T>(
  components: Components,
  token: symbol,
  ...methods: Array<keyof T & string>
): Promise<T | undefined> {
  const strategy = await components.one<T>(token)
  return strategy === undefined ? undefined : checked(strategy, token, methods)
}

function checked<T>(strategy: T, token: symbol, methods: readonly string[]): T {
  const lacking = methods.find(method => !hasMethod(strategy, method))
  if (lacking === undefined) return strategy
  throw invalidOption(
    `The ${nameOf(token)} '${nameOf(strategy)}'`,
    `has no ${lacking}(). Add it, or register the object under another token.`
  )
}
