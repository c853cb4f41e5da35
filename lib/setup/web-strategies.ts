import type { Runtime } from '../dispatch/runtime.js'
import {
  FlashMapManager,
  type HandlerExceptionResolver,
  LocaleResolver,
  MessageSource,
  MultipartResolver,
  RequestToViewNameTranslator,
  ThemeResolver,
  ThemeSource,
  ViewResolver
} from '../contracts/strategies.js'
import { SessionFlashMapManager } from '../session/session-flash-map-manager.js'
import { AcceptHeaderLocaleResolver } from '../i18n/locale-resolvers.js'
import { readBundles } from '../i18n/properties.js'
import { bundleMessageSource, bundleThemeSource, type Bundles } from '../i18n/sources.js'
import { FixedThemeResolver } from '../i18n/theme-resolvers.js'
import { BusboyMultipartResolver, loadBusboy } from '../multipart/busboy-resolver.js'
import { ConfigurationError } from '../support/errors.js'
import { byOrder, toList, type OneOrMany } from '../support/lists.js'
import { isObject } from '../support/objects.js'
import { PREFIX_VIEW_RESOLVER } from '../views/redirect-view.js'
import { errorPageResolvers } from '../views/error-pages.js'
import { templateViewResolver } from '../views/template-views.js'
import { containerViewResolver, negotiatingViewResolver, PATH_VIEW_NAMES } from '../views/view-resolvers.js'
import type { Setup } from './configuration.js'
import { strategiesOf, strategyOf } from './strategy-lookup.js'

export type WebStrategies = Pick<
  Runtime,
  | 'viewResolvers'
  | 'viewNameTranslator'
  | 'localeResolver'
  | 'themeResolver'
  | 'themeSource'
  | 'messageSource'
  | 'flashMapManager'
  | 'multipartResolver'
  | 'forwardedPrefix'
> & { readonly errorPages: readonly HandlerExceptionResolver[] }

/** The strategies for pages and uploads: the container's, or else the defaults. */
export async function loadWebStrategies(setup: Setup): Promise<WebStrategies> {
  const { options, components } = setup
  const { messages, themes, flash = {} } = options
  return {
    ...(await loadViews(setup)),
    forwardedPrefix: options.forwardedPrefix === true ? setup.host.forwardedPrefixReader() : () => '',
    viewNameTranslator:
      (await strategyOf<RequestToViewNameTranslator>(components, RequestToViewNameTranslator, 'getViewName')) ??
      PATH_VIEW_NAMES,
    localeResolver:
      (await strategyOf<LocaleResolver>(components, LocaleResolver, 'resolveLocale')) ??
      new AcceptHeaderLocaleResolver(),
    themeResolver:
      (await strategyOf<ThemeResolver>(components, ThemeResolver, 'resolveThemeName')) ?? new FixedThemeResolver(),
    themeSource: themes
      ? bundleThemeSource(themes)
      : await strategyOf<ThemeSource>(components, ThemeSource, 'getTheme'),
    messageSource: messages
      ? bundleMessageSource(
          isObject(messages) && !(messages instanceof URL)
            ? (messages as Bundles)
            : readBundles(toList(messages as OneOrMany<string | URL>))
        )
      : await strategyOf<MessageSource>(components, MessageSource, 'getMessage'),
    flashMapManager:
      (await strategyOf<FlashMapManager>(components, FlashMapManager, 'retrieveAndUpdate', 'saveOutputFlashMap')) ??
      new SessionFlashMapManager(flash),
    multipartResolver: await loadMultipartResolver(setup)
  }
}

async function loadViews({
  config,
  components,
  host
}: Setup): Promise<Pick<WebStrategies, 'viewResolvers' | 'errorPages'>> {
  const { views, viewResolvers } = config
  const hasTemplates = host.hasTemplates()
  if (!hasTemplates && (views?.prefix ?? views?.suffix) !== undefined) {
    throw new ConfigurationError(
      'MISSING_DEPENDENCY',
      'The option views needs templates. Install @fastify/view, and register it before the dispatcher.'
    )
  }
  const pages = [
    ...byOrder([
      containerViewResolver(components),
      ...viewResolvers,
      ...(await strategiesOf<ViewResolver>(components, ViewResolver, 'resolveViewName'))
    ]),
    // It takes every name, so nothing after it would be asked.
    ...(hasTemplates ? [templateViewResolver(views ?? {})] : [])
  ]
  return {
    errorPages: views?.errorPages === undefined ? [] : errorPageResolvers(views.errorPages, pages),
    viewResolvers: byOrder([
      PREFIX_VIEW_RESOLVER,
      ...(views?.contentNegotiation === true ? [negotiatingViewResolver(pages)] : []),
      ...pages
    ])
  }
}

async function loadMultipartResolver({ options, components }: Setup): Promise<MultipartResolver | undefined> {
  const { multipart } = options
  if (multipart === false) return undefined
  const registered = await strategyOf<MultipartResolver>(components, MultipartResolver, 'resolveMultipart')
  // An application that configures uploads learns of a missing package now, and not from its first user.
  if (registered === undefined && multipart !== undefined) loadBusboy()
  return registered ?? new BusboyMultipartResolver(typeof multipart === 'object' ? multipart : {})
}
