import { invalidOption } from '../support/check.js'
import { decorator, misplaced, type OnClass } from '../support/decorators.js'
import { ConfigurationError } from '../support/errors.js'
import { lineageOf } from '../support/lineage.js'
import type { Environment } from './environment.js'
import { isProfileName } from './profile-expression.js'

/** The expressions of each `@Profile` on a class. */
const profilesOf = new WeakMap<object, ReadonlyArray<readonly string[]>>()

/**
 * Leaves a controller, an advice, an interceptor, a configurer or a strategy out unless one of the expressions holds.
 *
 * @example
 * @Profile('prod & (eu | !us)') class CookieBanner {}
 */
export function Profile(...expressions: string[]): OnClass {
  return decorator((target, member) => {
    if (member !== undefined) throw misplaced(`@Profile stands on ${member}`, 'Move the method to a class that has it.')
    profilesOf.set(target, [...(profilesOf.get(target) ?? []), expressions])
  })
}

/**
 * Whether a class, or an instance, takes part under the active profiles. What `mayGuard` is left out only by a
 * `@Profile` of its own that leaves no doubt.
 */
export function isInProfile(
  component: unknown,
  environment: Environment,
  mayGuard: boolean,
  warn: (message: string) => void
): boolean {
  const lineage = lineageOf(component)
  const [type, owner] = [lineage[0], lineage.find(each => profilesOf.has(each))]
  if (type === undefined || owner === undefined) return true
  const doubt = (problem: string): void => {
    if (mayGuard) throw invalidOption(`The @Profile of ${type.name}`, `may leave a guard off. ${problem}`)
    warn(`The @Profile of ${type.name} cannot be followed. ${problem}`)
  }

  const odd = environment.activeProfiles.find(name => !isProfileName(name))
  if (odd !== undefined) doubt(`The active profile '${odd}' is no name. Separate names with commas.`)
  try {
    // One without arguments is read as an empty expression.
    const holds = profilesOf.get(owner)!.map(([first = '', ...rest]) => environment.acceptsProfiles(first, ...rest))
    if (!holds.includes(false)) return true
  } catch (error) {
    if (!(error instanceof ConfigurationError)) throw error
    doubt(`${error.message} Until then, the class is left out.`)
    return false
  }
  if (!mayGuard || owner === type) return false
  warn(`${type.name} may be a guard, so the @Profile of ${owner.name} does not leave it out. Give it one of its own.`)
  return true
}
