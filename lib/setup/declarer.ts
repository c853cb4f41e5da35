import { hasPlaceholder } from '../context/placeholders.js'
import { declareController } from '../controllers/declarations.js'
import type { Declaration } from '../handlers/declaration.js'
import { declareRoute } from '../handlers/route-handler.js'
import type { Route } from '../handlers/route.js'
import type { PathOptions } from '../http/request-path.js'
import { toList } from '../support/lists.js'
import type { DispatcherModule } from './options.js'
import { ifResolvable, type Resolve } from './path-placeholders.js'

interface Declared {
  /** What each path was resolved to. */
  readonly paths: ReadonlyMap<string, string>
  readonly declarations: readonly Declaration[]
}

/** Turns routes and controllers into declarations. While its paths stay the same, each gives those that the host was shown. */
export class Declarer {
  private readonly declared = new Map<object, Declared>()

  constructor(
    private readonly listed: readonly Route[],
    private readonly paths: PathOptions
  ) {}

  /** The listed routes that do not depend on the environment. */
  fixedRoutes(): Declaration[] {
    return this.listed.flatMap((route, index) =>
      waits(route) ? [] : declareRoute(route, this.paths, `options.routes[${index}]`)
    )
  }

  /** Before the start: the other listed routes and the controllers, as far as their paths are known. */
  preview(controllers: readonly object[], resolve: Resolve): Declaration[] {
    return this.waiting(controllers, resolve).flatMap(ifResolvable)
  }

  /** At the start: all but the fixed routes. */
  settle({ routes, controllers }: DispatcherModule, resolve: Resolve): Declaration[] {
    return [
      ...toList(routes).map((route, index) => declareRoute(route, this.paths, `a module's routes[${index}]`, resolve)),
      ...this.waiting(toList(controllers), resolve).flatMap(declare => declare())
    ]
  }

  private waiting(controllers: readonly object[], resolve: Resolve): Array<() => readonly Declaration[]> {
    const { listed, paths } = this
    const once = (source: object, declare: (resolve: Resolve) => readonly Declaration[]) => () =>
      this.once(source, resolve, declare)
    return [
      ...listed.flatMap((route, index) =>
        waits(route) ? once(route, each => [declareRoute(route, paths, `options.routes[${index}]`, each)]) : []
      ),
      ...controllers.map(controller => once(controller, each => declareController(controller, paths, each)))
    ]
  }

  private once(
    source: object,
    resolve: Resolve,
    declare: (resolve: Resolve) => readonly Declaration[]
  ): readonly Declaration[] {
    const known = this.declared.get(source)
    if (known !== undefined && [...known.paths].every(([path, was]) => resolve(path) === was)) return known.declarations
    const paths = new Map<string, string>()
    const declarations = declare(path => paths.set(path, resolve(path)).get(path)!)
    this.declared.set(source, { paths, declarations })
    return declarations
  }
}

function waits({ path }: Route): boolean {
  return toList(path).some(hasPlaceholder)
}
