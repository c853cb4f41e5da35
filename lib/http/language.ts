import { memoize } from '../support/memoize.js'

const MAX_LANGUAGES = 50

/** The canonical BCP 47 form of a tag such as `zh_cn`, or undefined if it is none. */
export function parseLocale(text: string): string | undefined {
  if (!/^[a-z]{2,3}(?:[-_][a-z\d]{1,8}){0,8}$/i.test(text)) return undefined
  try {
    return Intl.getCanonicalLocales(text.replaceAll('_', '-'))[0]
  } catch {
    return undefined
  }
}

/** The locales of an Accept-Language header, the most wanted first. Entries that make no sense are left out. */
export const parseAcceptLanguage = memoize((header): readonly string[] =>
  header
    .split(',', MAX_LANGUAGES)
    .map(entry => {
      const [tag = '', weight = ''] = entry.split(';', 2).map(part => part.trim())
      return { locale: parseLocale(tag), quality: weight === '' ? 1 : Number(weight.replace(/^q ?=/i, '')) }
    })
    .filter(({ quality }) => quality > 0 && quality <= 1)
    .sort((a, b) => b.quality - a.quality)
    .flatMap(({ locale }) => locale ?? [])
)
