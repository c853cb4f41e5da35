import { invalidOption } from '../support/check.js'
import { decorator, misplaced, type OnClass } from '../support/decorators.js'
import { ConfigurationError } from '../support/errors.js'
import { lineageOf } from '../support/lineage.js'
import type { Environment } from './environment.js'
import { matchesProfiles } from './profile-expression.js'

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
  const { holds, doubt } = judge(profilesOf.get(owner)!, environment)
  if (doubt !== undefined) {
    if (mayGuard && !holds) throw invalidOption(`The @Profile of ${type.name}`, `may leave a guard off. ${doubt}`)
    warn(`The @Profile of ${type.name} cannot be followed. ${doubt}`)
  }
  if (holds) return true
  if (!mayGuard || owner === type) return false
  warn(`${type.name} may be a guard, so the @Profile of ${owner.name} does not leave it out. Give it one of its own.`)
  return true
}

/** There is doubt where the verdict would change if a name such as `prod;eu` or `"prod"` were taken for its words. */
function judge(
  decorators: ReadonlyArray<readonly string[]>,
  environment: Environment
): { holds: boolean; doubt?: string } {
  const active = environment.activeProfiles
  let odd = ''
  const isWordOf = (word: string, name: string): boolean => {
    const isWord = word !== name && name.split(/[\s;&|!()[\]{}"'`=]/).includes(word)
    if (isWord) odd = name
    return isWord
  }
  const isAlike = (name: string, profile: string): boolean =>
    name === profile || isWordOf(name, profile) || isWordOf(profile, name)
  const verdict = (isSame?: typeof isAlike): boolean =>
    decorators
      // One without arguments is read as an empty expression.
      .map(([first = '', ...rest]) =>
        [first, ...rest].map(each => matchesProfiles(environment.resolvePlaceholders(each), active, isSame))
      )
      .every(results => results.includes(true))
  try {
    const holds = verdict()
    if (holds === verdict(isAlike)) return { holds }
    const fix = 'Separate active profiles with commas, and those of an expression with & or |, without quotes.'
    return { holds, doubt: `The profile '${odd}' is no name. ${fix}` }
  } catch (error) {
    if (!(error instanceof ConfigurationError)) throw error
    return { holds: false, doubt: `${error.message} Until then, the class is left out.` }
  }
}
