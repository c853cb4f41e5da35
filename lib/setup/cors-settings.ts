import type { Components } from '../context/components.js'
import { hasPlaceholder } from '../context/placeholders.js'
import type { CorsMapping } from '../cors/cors-interceptors.js'
import { CORS_LISTS, problemsOf, type CorsOptions } from '../cors/cors-policy.js'
import type { Declaration } from '../handlers/declaration.js'
import { PathPattern } from '../http/path-pattern.js'
import { toList } from '../support/lists.js'
import type { Setup } from './configuration.js'
import { asPath } from './path-placeholders.js'

/** The option `cors`, with its placeholders resolved. It warns of what can never apply. */
export function settleCorsMappings({ config, components, host }: Setup): CorsMapping[] {
  const earlier: PathPattern[] = []
  return config.cors.map(mapping => {
    const path = toList(mapping.path).map(text => asPath(text, components.resolveSetting(text)))
    const patterns = path.map(text => new PathPattern(text, host.paths.options))
    for (const pattern of patterns) {
      const winner = earlier.find(each => each.covers(pattern))
      if (winner === undefined) continue
      components.warn(
        `The CORS mapping '${pattern.text}' has no effect, because '${winner.text}' comes first. ` +
          'Put the narrower one first, or join the two.'
      )
    }
    earlier.push(...patterns)
    return { ...settle(mapping, components), path }
  })
}

/** The same for a mapping's own options. */
export function withSettledCors<T extends Declaration>(declaration: T, components: Components): T {
  const { options } = declaration
  const cors = options.cors && settle(options.cors, components)
  return cors === options.cors ? declaration : { ...declaration, options: { ...options, cors } }
}

function settle(given: CorsOptions, components: Components): CorsOptions {
  let options = given
  for (const key of CORS_LISTS.filter(each => toList(given[each]).some(hasPlaceholder))) {
    options = { ...options, [key]: toList(given[key]).map(text => components.resolveSetting(text)) }
  }
  problemsOf(options).forEach(components.warn)
  return options
}
