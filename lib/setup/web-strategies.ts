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
import { readBundles } from '../i18n/bundle-files.js'
import { bundleMessageSource, bundleThemeSource, toCatalog, type Bundles } from '../i18n/sources.js'
import { FixedThemeResolver } from '../i18n/theme-resolvers.js'
import { BusboyMultipartResolver, loadBusboy } from '../multipart/busboy-resolver.js'
import { ConfigurationError } from '../support/errors.js'
import { byOrder, type OneOrMany } from '../support/lists.js'
import { isObject } from '../support/objects.js'
import { PREFIX_VIEW_RESOLVER } from '../views/redirect-view.js'
import { errorPageResolvers } from '../views/error-pages.js'
import { templateViewResolver } from '../views/template-views.js'
import { containerViewResolver, negotiatingViewResolver, PATH_VIEW_NAMES } from '../views/view-resolvers.js'
import { resolveLocations, type Setup } from './configuration.js'
import { idle } from './idle-options.js'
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
  const { themes, flash } = options
  const themeResolver = await strategyOf<ThemeResolver>(components, ThemeResolver, 'resolveThemeName')
  const flashMapManager = await strategyOf<FlashMapManager>(
    components,
    FlashMapManager,
    'retrieveAndUpdate',
    'saveOutputFlashMap'
  )
  const isThemeless =
    themeResolver === undefined && Object.keys(themes ?? {}).length > 0 && themes!.default === undefined
  for (const warning of [
    ...idle(isThemeless, 'The option themes', "Register a ThemeResolver, or call one theme 'default'."),
    ...idle(
      flash !== undefined && flashMapManager !== undefined,
      'The option flash',
      'Set up the FlashMapManager that is registered.'
    )
  ]) {
    components.warn(warning)
  }
  return {
    ...(await loadViews(setup)),
    forwardedPrefix: options.forwardedPrefix === true ? setup.host.forwardedPrefixReader() : () => '',
    viewNameTranslator:
      (await strategyOf<RequestToViewNameTranslator>(components, RequestToViewNameTranslator, 'getViewName')) ??
      PATH_VIEW_NAMES,
    localeResolver:
      (await strategyOf<LocaleResolver>(components, LocaleResolver, 'resolveLocale')) ??
      new AcceptHeaderLocaleResolver(),
    themeResolver: themeResolver ?? new FixedThemeResolver(),
    themeSource: themes
      ? bundleThemeSource(themes)
      : await strategyOf<ThemeSource>(components, ThemeSource, 'getTheme'),
    messageSource: await loadMessageSource(setup),
    flashMapManager: flashMapManager ?? new SessionFlashMapManager(flash ?? {}),
    multipartResolver: await loadMultipartResolver(setup)
  }
}

async function loadMessageSource({ options: { messages }, components }: Setup): Promise<MessageSource | undefined> {
  if (!messages) return strategyOf<MessageSource>(components, MessageSource, 'getMessage')
  if (isObject(messages) && !(messages instanceof URL)) return bundleMessageSource([toCatalog(messages as Bundles)])
  return bundleMessageSource(
    readBundles(resolveLocations(messages as OneOrMany<string | URL>, components), components.warn)
  )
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
  const isReplaced = registered !== undefined && typeof multipart === 'object' && Object.keys(multipart).length > 0
  idle(isReplaced, 'The option multipart', 'Set its limits on the MultipartResolver that is registered.').forEach(
    components.warn
  )
  // An application that configures uploads learns of a missing package now, and not from its first user.
  if (registered === undefined && multipart !== undefined) loadBusboy()
  return registered ?? new BusboyMultipartResolver(typeof multipart === 'object' ? multipart : {})
}
