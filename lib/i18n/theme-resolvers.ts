import type { FastifyReply, FastifyRequest } from 'fastify'
import type { ThemeResolver } from '../contracts/strategies.js'
import { anObject, aString, shape } from '../support/check.js'
import {
  cookiePreference,
  noteCookieProblems,
  sessionPreference,
  type CookieOptions,
  type Preference
} from './preference.js'

/** The options of a theme resolver that keeps a visitor's choice. */
export interface ThemeOptions {
  /** The theme while there is no choice. The default is `default`. */
  readonly defaultTheme?: string
}

/** The options of `CookieThemeResolver`. */
export interface CookieThemeOptions extends ThemeOptions {
  /** The default is `theme`. */
  readonly cookieName?: string
  readonly cookie?: CookieOptions
}

/** One theme for every request. It is the default resolver. */
export class FixedThemeResolver implements ThemeResolver {
  constructor(readonly defaultTheme = 'default') {}

  resolveThemeName(): string {
    return this.defaultTheme
  }
}

/** The part that the cookie and session resolvers share. */
class StoredThemeResolver implements ThemeResolver {
  constructor(
    private readonly preference: Preference,
    readonly defaultTheme = 'default'
  ) {}

  resolveThemeName(request: FastifyRequest): string {
    return accept(this.preference.read(request)) ?? this.defaultTheme
  }

  setThemeName(request: FastifyRequest, reply: FastifyReply, name: string | undefined): string {
    this.preference.write(request, reply, accept(name))
    return accept(name) ?? this.defaultTheme
  }
}

/** Keeps the visitor's theme in a cookie. */
export class CookieThemeResolver extends StoredThemeResolver {
  constructor(options: CookieThemeOptions = {}) {
    shape<CookieThemeOptions>({ defaultTheme: aString, cookieName: aString, cookie: anObject })(
      options,
      'CookieThemeResolver'
    )
    super(cookiePreference(options.cookieName ?? 'theme', options.cookie), options.defaultTheme)
    noteCookieProblems(this, options.cookie)
  }
}

/** Keeps the visitor's theme in the host's session. */
export class SessionThemeResolver extends StoredThemeResolver {
  constructor(options: ThemeOptions = {}) {
    shape<ThemeOptions>({ defaultTheme: aString })(options, 'SessionThemeResolver')
    super(sessionPreference('fastify-dispatcher.theme', 'SessionThemeResolver'), options.defaultTheme)
  }
}

/** A theme's name ends up in class names and file names. */
function accept(name: string | undefined): string | undefined {
  return name !== undefined && /^[\w-]{1,64}$/.test(name) ? name : undefined
}
