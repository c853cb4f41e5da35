import type { DependencyContainer } from 'tsyringe'
import type { Components } from '../context/components.js'
import type { Environment } from '../context/environment.js'
import { ContextClosedEvent, ContextRefreshedEvent } from '../context/events.js'
import { Activity } from '../dispatch/request/activity.js'
import { cutOff } from '../dispatch/response/completion.js'
import type { Exchange } from '../dispatch/request/exchange.js'
import type { Runtime } from '../dispatch/runtime.js'
import { concealCircle } from '../exceptions/problem-details.js'
import type { Declaration } from '../handlers/declaration.js'
import { declareRoute, withResolvedPaths } from '../handlers/route-handler.js'
import type { Route } from '../handlers/route.js'
import { checkMappings } from '../mapping/endpoints.js'
import { MappingInfo, type MappingKey } from '../mapping/mapping-info.js'
import type { Described } from '../openapi/described.js'
import { DispatcherError } from '../support/errors.js'
import { toList } from '../support/lists.js'
import { assemble, type Assembly } from './assembly.js'
import { ChangeQueue } from './change-queue.js'
import { configure, createComponents, type Configuration } from './configuration.js'
import { Declarer } from './declarer.js'
import { describeDispatcher } from './description.js'
import type { Dispatcher } from './dispatcher.js'
import { showPatterns } from './handler-mappings.js'
import { proveGuards } from './guard-proof.js'
import type { Host } from './host.js'
import { explain, printMappings, rowsOf, type ExplainedRequest, type Explanation } from './inspection.js'
import type { DispatcherOptions } from './options.js'
import { PathPlaceholders, resolvePath, type Resolve } from './path-placeholders.js'

/** Starts, changes and stops one dispatcher. Every change builds a whole new runtime, and then swaps it in. */
export class Lifecycle implements Dispatcher {
  /** Undefined until the dispatcher has started. */
  runtime: Runtime | undefined = undefined
  private readonly activity = new Activity()
  private components: Components
  private started: { config: Configuration; assembly: Assembly } | undefined = undefined
  private declarations: readonly Declaration[]
  private readonly declarer: Declarer
  private readonly placeholders: PathPlaceholders
  private readonly changes: ChangeQueue

  constructor(
    readonly name: string,
    private readonly options: DispatcherOptions,
    private readonly host: Host,
    /** Whether the host may have `onRoute` hooks, which see no mapping that is made at the start. */
    hasRouteHooks = true
  ) {
    this.components = createComponents(name, options, host)
    this.changes = new ChangeQueue(name, this.activity)
    this.placeholders = new PathPlaceholders(hasRouteHooks)
    this.declarer = new Declarer(toList(options.routes), host.paths.options)
    this.declarations = this.declarer.fixedRoutes()
    this.check(this.declarations)
  }

  /** Shows the host what the options map, and gives it. Which profiles are active is not known yet, so none is left out. */
  showMappings(): readonly Declaration[] {
    const resolve = this.placeholders.atRegistration(this.environment)
    const declarations = [...this.declarations, ...this.declarer.preview(toList(this.options.controllers), resolve)]
    this.show(declarations)
    showPatterns(this.options, this.host, resolve)
    return declarations
  }

  get prefix(): string {
    return this.host.paths.prefix
  }

  get container(): DependencyContainer {
    return this.components.context.container
  }

  get environment(): Environment {
    return this.components.context.environment
  }

  start(): Promise<void> {
    if (this.options.lazy !== true) return this.attemptStart()
    // The failure of a lazy start is the answer to a request.
    return this.attemptStart().catch((error: unknown) => {
      throw concealCircle(error) ?? error
    })
  }

  refresh(): Promise<void> {
    if (this.started === undefined) return this.attemptStart()
    return this.changes.add(async () => {
      await this.components.loadPostProcessors()
      await this.load(this.started!.config, [])
    })
  }

  registerMapping(route: Route): void {
    this.commit([
      ...this.declarations,
      declareRoute(route, this.host.paths.options, 'registerMapping(route)', this.resolve)
    ])
  }

  unregisterMapping(mapping: MappingKey): boolean {
    const { text } = new MappingInfo(
      withResolvedPaths(mapping, this.resolve),
      this.host.paths.options,
      'unregisterMapping(mapping)'
    )
    const remaining = this.declarations.filter(({ info }) => info.text !== text)
    const found = remaining.length < this.declarations.length
    if (found) this.commit(remaining)
    return found
  }

  printMappings(): string {
    return printMappings(this.running)
  }

  explain(request: ExplainedRequest): Explanation {
    return explain(this.running, this.host, request)
  }

  describe(): Described {
    const { name, options, host, components, started, runtime, declarations } = this
    const preview = (controllers: readonly object[]): Declaration[] =>
      this.declarer.preview(controllers, this.placeholders.atRegistration(this.environment))
    return describeDispatcher({ name, options, host, components, started, runtime, declarations, preview })
  }

  beginClose(): Promise<void> {
    const { shutdownTimeout = 30_000 } = this.options
    return this.activity.beginClose(shutdownTimeout, running => {
      const count = running.length
      this.host.log.warn(`The dispatcher '${this.name}' cuts off ${count} requests that outlasted shutdownTimeout`)
      for (const exchange of running) cutOff(exchange as Exchange)
    })
  }

  async close(): Promise<void> {
    this.activity.closed = true
    await this.changes.idle
    // Requests can still have begun since, and a server that never listened gives no notice.
    await this.beginClose()
    await this.activity.drained()
    if (this.started !== undefined) {
      await this.components.context.publishEvent(new ContextClosedEvent(this.components.context))
    }
    await this.components.close()
  }

  get running(): Runtime {
    if (this.runtime !== undefined) return this.runtime
    throw new DispatcherError(
      'NOT_STARTED',
      `The dispatcher '${this.name}' has not started. Await app.ready() and, if it is lazy, its refresh().`
    )
  }

  /** For the path of a live change. */
  private readonly resolve: Resolve = path => resolvePath(path, this.environment, this.components.warn)

  private attemptStart(): Promise<void> {
    return this.changes.once(() => this.initialize())
  }

  private async initialize(): Promise<void> {
    const began = performance.now()
    try {
      const config = await configure(this.options, this.components, this.placeholders)
      await this.load(config, this.declarer.settle(config, config.resolvePath))
    } catch (error) {
      await this.components.close()
      this.components = createComponents(this.name, this.options, this.host)
      throw error
    }
    const mappings = rowsOf(this.running).length
    const milliseconds = Math.round(performance.now() - began)
    this.host.log.info(
      { dispatcher: this.name, mappings, milliseconds },
      `The dispatcher '${this.name}' started at '${this.prefix}/' with ${mappings} mappings in ${milliseconds} ms`
    )
  }

  private async load(config: Configuration, added: readonly Declaration[]): Promise<void> {
    const { components, host } = this
    const assembly = await assemble({ options: config.options, config, components, host }, this.activity)
    await components.settle()
    const started = { config, assembly }
    this.commit([...this.declarations, ...added], started)
    this.started = started
    this.components.listeners = assembly.listeners
    await this.components.context.publishEvent(new ContextRefreshedEvent(this.components.context))
  }

  /** Everything that can throw comes before anything is assigned. */
  private commit(declarations: readonly Declaration[], started = this.started): void {
    this.check(declarations, started?.config)
    this.show(declarations)
    const runtime = started?.assembly.runtimeFor(declarations)
    if (runtime !== undefined) proveGuards(runtime)
    this.runtime = runtime
    this.declarations = declarations
    this.host.routes.warnOfLate()
  }

  private check(declarations: readonly Declaration[], config?: Configuration): void {
    // Until the start, a configurer may yet set apiVersion.
    const { apiVersion, configurers, contextConfigLocation } = config?.options ?? this.options
    const hasVersions =
      (config === undefined ? (apiVersion ?? configurers ?? contextConfigLocation) : apiVersion) !== undefined
    checkMappings(declarations, { methods: this.host.methods, hasVersions })
  }

  private show(declarations: readonly Declaration[]): void {
    for (const each of declarations) for (const pattern of each.info.patterns) this.host.routes.of(each, pattern)
  }
}
