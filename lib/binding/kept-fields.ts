import { stepsOfName } from './field-path.js'
import { memberTypeOf, type ResolvedType } from './resolved-type.js'

const SECRET_WORD = /^(?:pass|pwd|pin|secret|token|csrf|otp|cvc|cvv)$|passw(?:or)?d|pass(?:phrase|code)/

/** The declared fields among the names of a form. A marker, as `_news` or `prefs._mail`, counts as its field. */
export function declaredAmong(names: readonly string[], root: ResolvedType): string[] {
  const isDeclared = (name: string): boolean =>
    stepsOfName(name).reduce<ResolvedType | undefined>((type, step) => type && memberTypeOf(type, step), root) !==
    undefined
  return names.flatMap(name => [name, name.replace(/(^|[.[])_/, '$1')].find(isDeclared) ?? [])
}

/** By the words of its name, so `newPassword` and `card.cvv` are, and `passenger` is not. */
export function isSecret(field: string): boolean {
  const words = field.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase()
  return words.split(/[^a-z]/).some(word => SECRET_WORD.test(word))
}

/** Whether JSON gives it back as it is, which it would not a file. */
export function isPlainValue(value: unknown): boolean {
  return [value].flat().every(each => ['string', 'number', 'boolean'].includes(typeof each))
}
