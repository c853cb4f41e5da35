import type { MessageSource, ThemeSource } from '../contracts/strategies.js'
import { memoize } from '../support/memoize.js'
import { fallbacksOf } from './locale-matching.js'
import { declaredLocale } from './locale-resolvers.js'
import { plainMessage, type Message } from './message-format.js'

/** Sets of texts by name: message bundles by locale, with `default` as the last resort; or properties by theme. */
export type Bundles = Readonly<Record<string, Readonly<Record<string, string>>>>

/** The messages of one base name, by locale and then by code. The locale of the default bundle is empty. */
export type Catalog = Map<string, Map<string, Message>>

/** Two spellings of a locale make one bundle. */
export function addBundle(catalog: Catalog, locale: string, messages: Iterable<readonly [string, Message]>): void {
  catalog.set(locale, new Map([...(catalog.get(locale) ?? []), ...messages]))
}

export function toCatalog(bundles: Bundles): Catalog {
  const catalog: Catalog = new Map()
  for (const [locale, bundle] of Object.entries(bundles)) {
    const messages = Object.entries(bundle).map(([code, text]) => [code, plainMessage(text)] as const)
    addBundle(catalog, locale === 'default' ? '' : declaredLocale(locale), messages)
  }
  return catalog
}

/** Looks in `de-AT`, then in `de`, then in the default bundle, and only then in the next catalog. */
export function bundleMessageSource(catalogs: readonly Catalog[]): MessageSource {
  const bundlesFor = memoize(locale =>
    catalogs.flatMap(catalog => [...fallbacksOf(locale), ''].flatMap(each => catalog.get(each) ?? []))
  )
  return {
    getMessage: (code, args, locale) =>
      bundlesFor(locale)
        .find(bundle => bundle.has(code))
        ?.get(code)!(args ?? [], locale)
  }
}

export function bundleThemeSource(themes: Bundles): ThemeSource {
  return { getTheme: name => (Object.hasOwn(themes, name) ? themes[name] : undefined) }
}
