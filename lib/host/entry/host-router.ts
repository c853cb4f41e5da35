import type { FastifyInstance } from 'fastify'
import type { Exchange } from '../../dispatch/request/exchange.js'
import { PathReader, type RequestPath } from '../../http/request-path.js'
import { requireDetail } from '../internals/self-check.js'
import { prefixesOf } from './dispatcher-registry.js'

type Target = Exchange['raw']
type Found = ReturnType<FastifyInstance['findRoute']> | null

const MATRIX = /;[^/]*/g

/** Takes a request's place, to ask the router whether that would come as far as the catch-all. */
export const PROBE = { visits: 0 }

/** The path as handlers see it, with the query as it came. */
export function withoutMatrixVariables(url: string): string {
  return url.replace(/^[^?#]*/, path => path.replace(MATRIX, ''))
}

/** Tells who owns a request: this dispatcher, one with a longer prefix, or a route of the host's. */
export class HostRouter {
  /** Of the dispatcher's constraint. */
  readonly name: string
  private nested: readonly PathReader[] | undefined = undefined

  /** `constraints` are those that the host has given the catch-all. */
  constructor(
    private readonly app: FastifyInstance,
    private readonly paths: PathReader,
    private readonly constraints: object | undefined
  ) {
    let name = 'dispatcher'
    for (let count = 2; app.hasConstraintStrategy(name); count++) name = `dispatcher${count}`
    this.name = name
  }

  /** For a request that the router has not been asked about yet. */
  leadsHere(target: Target): boolean {
    const path = this.paths.read(target.url!)
    return path !== undefined && !this.belongsToAnother(target, path) && this.reaches(target, target.url!)
  }

  /** For a request that the router has led to the catch-all by a spelling that it reads otherwise than handlers do. */
  belongsToAnother(target: Target, path: RequestPath): boolean {
    const url = path.raw.includes(';') ? withoutMatrixVariables(target.url!) : target.url!
    if (this.nestedPaths.some(paths => paths.read(url) !== undefined)) return true
    if (path.raw === '/' && Object.keys(this.find(target, url)?.params ?? { none: '' }).length === 0) return true
    return url !== target.url && (!this.reaches(target, url) || this.mayBeConstrained(target, url))
  }

  /** Whether the router meets a route whose constraint is one of the host's own making, and so might take the request. */
  mayBeConstrained(target: Target, url: string): boolean {
    const askedFor = (url: string): PropertyKey[] => {
      const names: PropertyKey[] = []
      const get = (known: object, name: string | symbol): unknown => {
        if (!(name in known) && !/^dispatcher\d*$/.test(String(name))) names.push(name)
        return Reflect.get(known, name)
      }
      this.find(target, url, undefined, constraints => new Proxy(constraints, { get }))
      return names
    }
    const everywhere = askedFor(this.unmappedUrl)
    return askedFor(url).some(name => !everywhere.includes(name))
  }

  /** Once the catch-all is in the router. */
  check(method: string): void {
    const target = { method, url: this.unmappedUrl, headers: {} }
    const visits = [1, 2].map(() => {
      const before = PROBE.visits
      return this.find(target, target.url, PROBE) !== null || PROBE.visits > before
    })
    requireDetail(
      this.app,
      "A constraint's value may be the raw request",
      this.constraints !== undefined || !visits.includes(false)
    )
  }

  private get unmappedUrl(): string {
    return this.paths.prefix + '/-'.repeat(32)
  }

  private get nestedPaths(): readonly PathReader[] {
    const { prefix, options } = this.paths
    return (this.nested ??= prefixesOf(this.app)
      .filter(other => other.length > prefix.length && this.paths.read(other) !== undefined)
      .map(other => new PathReader(other, options)))
  }

  private reaches(target: Target, url: string): boolean {
    const before = PROBE.visits
    return this.find(target, url, PROBE) === null || PROBE.visits > before
  }

  /** Fastify's own two constraints are read as it reads them. Nothing tells how to derive the host's others. */
  private find(target: Target, url: string, own?: object, watch = (known: object) => known): Found {
    const constraints = watch({
      ...this.constraints,
      host: this.app.hasConstraintStrategy('host') ? (target.headers.host ?? target.headers[':authority']) : undefined,
      version: this.app.hasConstraintStrategy('version') ? target.headers['accept-version'] : undefined,
      [this.name]: own
    })
    const method = target.method!
    return this.app.findRoute({ method, url, constraints } as Parameters<FastifyInstance['findRoute']>[0])
  }
}
