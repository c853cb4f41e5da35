import type { MessageSource, ThemeSource } from '../contracts/strategies.js'
import { declaredLocale } from './locale-resolvers.js'

/** Sets of texts by name: message bundles by locale, with `default` as the last resort; or properties by theme. */
export type Bundles = Readonly<Record<string, Readonly<Record<string, string>>>>

/** Looks in `de-AT`, then in `de`, then in `default`. */
export function bundleMessageSource(bundles: Bundles): MessageSource {
  const byLocale = new Map(
    Object.entries(bundles).map(([locale, bundle]) => [
      locale === 'default' ? '' : declaredLocale(locale),
      new Map(Object.entries(bundle))
    ])
  )
  const find = (code: string, locale: string): string | undefined =>
    byLocale.get(locale)?.get(code) ??
    (locale === '' ? undefined : find(code, locale.slice(0, Math.max(0, locale.lastIndexOf('-')))))
  return {
    getMessage: (code, args = [], locale) =>
      find(code, locale)?.replace(/\{(\w+)\}/g, (placeholder, name: string) =>
        Object.hasOwn(args, name) ? String((args as Record<string, unknown>)[name]) : placeholder
      )
  }
}

export function bundleThemeSource(themes: Bundles): ThemeSource {
  return { getTheme: name => (Object.hasOwn(themes, name) ? themes[name] : undefined) }
}
