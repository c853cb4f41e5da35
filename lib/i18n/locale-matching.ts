import { parseLocale } from '../http/language.js'
import { unique } from '../support/lists.js'
import { memoize } from '../support/memoize.js'

/** Norwegian is filed as `no`, and asked for as `nb` or `nn`. */
const KIN = new Map([
  ['nb', ['no']],
  ['nn', ['no', 'nb']],
  ['no', ['nb']]
])

interface Parts {
  readonly language: string
  /** As written, or else the usual one: `Hant` for `zh-TW`. */
  readonly script: string | undefined
  readonly region: string | undefined
}

const partsOf = memoize((tag): Parts => {
  const locale = new Intl.Locale(tag)
  return { language: tag.split('-', 1)[0]!, script: locale.maximize().script, region: locale.region }
})

/** The tags whose texts serve a locale, the nearest first. A region that writes another script is none of them. */
export const fallbacksOf = memoize((text): readonly string[] => {
  const tag = parseLocale(text)
  if (tag === undefined) return []
  const { language, script, region } = partsOf(tag)
  const subtags = tag.split('-')
  const withVariants = subtags
    .map((_, cut) => subtags.slice(0, subtags.length - cut).join('-'))
    .filter(each => !isPlain(each))
  const of = (each: string): string[] => {
    const inScript = (tags: string[]): string[] => tags.filter(one => partsOf(one).script === script)
    const scripted = join(each, script)
    const usual = standsForUsualRegion(tag) ? [join(each, new Intl.Locale(scripted).maximize().region)] : []
    return [
      join(each, script, region),
      ...inScript(region ? [join(each, region)] : []),
      scripted,
      ...inScript([each, ...usual]),
      each
    ]
  }
  return unique([...withVariants, ...(withVariants.length === 0 ? [tag] : []), ...languagesFor(language).flatMap(of)])
})

/** The supported locale for the first wanted one whose language there is. */
export function chooseLocale(wanted: readonly string[], supported: readonly string[]): string | undefined {
  for (const locale of wanted) {
    // A client chooses the list, so what cannot match must cost little.
    const languages = languagesFor(locale.split('-', 1)[0]!)
    const related = supported.filter(each => languages.includes(partsOf(each).language))
    if (!related.some(each => !each.includes('-') || canServe(each, locale))) continue
    const nearest = fallbacksOf(locale).find(each => supported.includes(each)) ?? siblingOf(locale, supported)
    if (nearest === undefined) continue
    const { region } = partsOf(locale)
    if (nearest === locale || (region !== undefined && region === partsOf(nearest).region)) return nearest
    // It only stands in, so a later wish for this language that is met in full comes first.
    return wanted.find(each => each.includes('-') && supported.includes(each) && canServe(each, nearest)) ?? nearest
  }
  return undefined
}

/** Another region of the same language and script: the usual one, or else the first. */
function siblingOf(locale: string, supported: readonly string[]): string | undefined {
  const siblings = supported.filter(each => canServe(each, locale))
  if (siblings.length < 2) return siblings[0]
  const { language, script } = partsOf(locale)
  const { region } = new Intl.Locale(join(language, script)).maximize()
  return siblings.find(each => partsOf(each).region === region) ?? siblings[0]
}

function canServe(offered: string, wanted: string): boolean {
  const [one, other] = [partsOf(offered), partsOf(wanted)]
  return languagesFor(other.language).includes(one.language) && one.script === other.script
}

function languagesFor(language: string): string[] {
  return [language, ...(KIN.get(language) ?? [])]
}

/**
 * A bundle of one region may only amend the default bundle, as `en_US` often does, so another region does not get it.
 * A bare language does, other than English. And Chinese is filed by region where a script is meant.
 */
function standsForUsualRegion(tag: string): boolean {
  const { language, region } = partsOf(tag)
  return language === 'zh' || (region === undefined && language !== 'en')
}

/** Whether it has no more than a language, a script and a region. */
function isPlain(tag: string): boolean {
  return /^[a-z]{2,3}(?:-[A-Z][a-z]{3})?(?:-(?:[A-Z]{2}|\d{3}))?$/.test(tag)
}

function join(...subtags: Array<string | undefined>): string {
  return subtags.filter(Boolean).join('-')
}
