import type { FastifyReply, FastifyRequest } from 'fastify'
import type { LocaleResolver } from '../contracts/strategies.js'
import { parseAcceptLanguage, parseLocale } from '../http/language.js'
import { anObject, aString, invalidOption, listOf, shape } from '../support/check.js'
import { memoize } from '../support/memoize.js'
import { addNotice } from '../support/notices.js'
import { chooseLocale } from './locale-matching.js'
import {
  cookiePreference,
  noteCookieProblems,
  sessionPreference,
  type CookieOptions,
  type Preference
} from './preference.js'

/** Which locales an application has. */
export interface LocaleOptions {
  /** Without a list, every well-formed locale is taken. */
  readonly supportedLocales?: readonly string[]
  /** The default is the first supported locale, or else `en`. */
  readonly defaultLocale?: string
}

/** The options of a locale resolver that keeps a visitor's choice. */
export interface StoredLocaleOptions extends LocaleOptions {
  /** Decides while there is no choice. The default is `defaultLocale` if that is given, or else Accept-Language. */
  readonly fallback?: LocaleResolver
}

/** The options of `CookieLocaleResolver`. */
export interface CookieLocaleOptions extends StoredLocaleOptions {
  /** The default is `locale`. */
  readonly cookieName?: string
  readonly cookie?: CookieOptions
}

const CHECKS = { supportedLocales: listOf(aString), defaultLocale: aString }

/** The locale that Accept-Language asks for, among the supported ones. It is the default resolver. */
export class AcceptHeaderLocaleResolver implements LocaleResolver {
  private readonly localeOf: (header: string) => string

  constructor(options: LocaleOptions = {}) {
    shape<LocaleOptions>(CHECKS)(options, 'AcceptHeaderLocaleResolver')
    const supported = options.supportedLocales?.map(declaredLocale)
    const fallback = declaredLocale(options.defaultLocale ?? supported?.[0] ?? 'en')
    this.localeOf = memoize(header => {
      const wanted = parseAcceptLanguage(header)
      return (supported === undefined ? wanted[0] : chooseLocale(wanted, supported)) ?? fallback
    })
  }

  resolveLocale(request: FastifyRequest): string {
    return this.localeOf(request.headers['accept-language'] ?? '')
  }
}

/** One locale for every request. */
export class FixedLocaleResolver implements LocaleResolver {
  private readonly locale: string

  constructor(locale: string) {
    this.locale = declaredLocale(locale)
  }

  resolveLocale(): string {
    return this.locale
  }
}

/** The part that the cookie and session resolvers share. */
class StoredLocaleResolver implements LocaleResolver {
  private readonly supported: readonly string[] | undefined
  private readonly fallback: LocaleResolver

  constructor(
    private readonly preference: Preference,
    { supportedLocales, defaultLocale, fallback }: StoredLocaleOptions
  ) {
    this.supported = supportedLocales?.map(declaredLocale)
    if (fallback !== undefined && defaultLocale !== undefined) {
      addNotice(
        this,
        `The defaultLocale of ${new.target.name} has no effect beside a fallback. Give it to the fallback.`
      )
    }
    this.fallback =
      fallback ??
      (defaultLocale === undefined
        ? new AcceptHeaderLocaleResolver({ supportedLocales })
        : new FixedLocaleResolver(defaultLocale))
  }

  resolveLocale(request: FastifyRequest): string {
    return this.accept(this.preference.read(request)) ?? this.fallback.resolveLocale(request)
  }

  setLocale(request: FastifyRequest, reply: FastifyReply, locale: string | undefined): string {
    const accepted = this.accept(locale)
    this.preference.write(request, reply, accepted)
    return accepted ?? this.fallback.resolveLocale(request)
  }

  private accept(text: string | undefined): string | undefined {
    const locale = parseLocale(text ?? '')
    if (locale === undefined || this.supported === undefined) return locale
    return chooseLocale([locale], this.supported)
  }
}

/**
 * Keeps the visitor's locale in a cookie.
 *
 * @example
 * container.register(LocaleResolver, { useValue: new CookieLocaleResolver({ supportedLocales: ['en', 'de'] }) })
 */
export class CookieLocaleResolver extends StoredLocaleResolver {
  constructor(options: CookieLocaleOptions = {}) {
    shape<CookieLocaleOptions>({ ...CHECKS, fallback: anObject, cookieName: aString, cookie: anObject })(
      options,
      'CookieLocaleResolver'
    )
    super(cookiePreference(options.cookieName ?? 'locale', options.cookie), options)
    noteCookieProblems(this, options.cookie)
  }
}

/** Keeps the visitor's locale in the host's session. */
export class SessionLocaleResolver extends StoredLocaleResolver {
  constructor(options: StoredLocaleOptions = {}) {
    shape<StoredLocaleOptions>({ ...CHECKS, fallback: anObject })(options, 'SessionLocaleResolver')
    super(sessionPreference('fastify-dispatcher.locale', 'SessionLocaleResolver'), options)
  }
}

export function declaredLocale(text: string): string {
  const locale = parseLocale(text)
  if (locale === undefined) {
    throw invalidOption(`The locale '${text}'`, "is no language tag. Write it as 'de' or 'de-AT'.")
  }
  return locale
}
