import type { IncomingMessage } from 'node:http'
import type { FastifyInstance } from 'fastify'
import { Exchange } from '../../dispatch/request/exchange.js'
import { forecast, type Forecast } from '../../dispatch/request/forecast.js'
import type { Runtime } from '../../dispatch/runtime.js'
import type { FormFields } from '../../http/form.js'
import { FORM, parseContentType } from '../../http/media-type.js'
import type { Lifecycle } from '../../setup/lifecycle.js'
import { peekAtBody } from './body-peek.js'
import { hiddenMethodOf, mayHideMethod } from './hidden-method.js'
import { LANE, type Lane } from './lanes.js'
import type { RouteChooser } from './route-chooser.js'

type Strategy = Parameters<FastifyInstance['addConstraintStrategy']>[0]
type Derived = (error: null, value: IncomingMessage) => void

/** Stands in for a request, to ask the router whether that would come as far as the catch-all. */
const PROBE = { reached: false }

/** What has been found out about a request before the router is asked. */
interface Preparation {
  readonly fields?: FormFields
  readonly startFailure?: unknown
}

/**
 * A router constraint whose value is the raw request. The router consults its store only on reaching the catch-all, so
 * the host's own routes pay for no look-up.
 */
export class Constraint {
  readonly name: string
  private prepared: WeakMap<object, Preparation> | undefined = undefined

  constructor(
    private readonly app: FastifyInstance,
    private readonly dispatcher: Lifecycle,
    private readonly chooser: RouteChooser,
    private readonly hiddenMethod: boolean
  ) {
    let name = 'dispatcher'
    for (let count = 2; app.hasConstraintStrategy(name); count++) name = `dispatcher${count}`
    this.name = name
  }

  /** With `waits`, a request is held before the host's first hook: for a lazy start, or until its form has come. */
  install(waits: boolean, formLimit: number): void {
    if (waits) this.prepared = new WeakMap()
    const deriveConstraint = waits
      ? (raw: IncomingMessage, _context: unknown, done: Derived) => this.prepare(raw, formLimit, () => done(null, raw))
      : (raw: IncomingMessage) => raw
    const strategy = { name: this.name, mustMatchWhenDerived: false, storage: () => this.store(), deriveConstraint }
    this.app.addConstraintStrategy(strategy as unknown as Strategy)
  }

  startFailureOf(raw: object): unknown {
    return this.prepared?.get(raw)?.startFailure
  }

  /** While routes are added, the router also asks for the lanes' own names. */
  private store(): object {
    const routes: unknown[] = []
    return {
      set: (lane: string, route: unknown) => (routes[Number(lane)] = route),
      get: (value: string | IncomingMessage) => {
        const lane = typeof value === 'string' ? Number(value) : this.laneOf(value)
        return lane === undefined ? undefined : routes[lane]
      }
    }
  }

  private laneOf(raw: IncomingMessage): Lane | undefined {
    if ((raw as object) === PROBE) return void (PROBE.reached = true)
    const { runtime } = this.dispatcher
    return runtime === undefined ? LANE.hooked : this.chooser.direct(raw, runtime, this.prepared?.get(raw)?.fields)
  }

  private prepare(raw: IncomingMessage, formLimit: number, done: () => void): void {
    const { runtime } = this.dispatcher
    const keep = (preparation: Preparation): void => {
      this.prepared!.set(raw, preparation)
      done()
    }
    if (runtime === undefined) {
      if (!this.reaches(raw)) return done()
      return void this.dispatcher.start().then(
        () => this.prepare(raw, formLimit, done),
        (startFailure: unknown) => keep({ startFailure })
      )
    }
    const { 'content-type': type, 'content-length': length, 'content-encoding': encoding } = raw.headers
    const isReadable =
      Number(length) > 0 &&
      Number(length) <= formLimit &&
      encoding === undefined &&
      parseContentType(type)?.essence === FORM
    const mayChangeMethod = this.hiddenMethod && mayHideMethod(raw)
    const needsForm = isReadable && (mayChangeMethod || foresee(runtime, raw)?.outlook === 'by-form')
    if ((!needsForm && !mayChangeMethod) || !this.reaches(raw)) return done()
    const conclude = (fields?: FormFields): void => {
      if (mayChangeMethod) this.changeMethod(runtime, raw, hiddenMethodOf(raw, fields))
      keep({ fields })
    }
    if (needsForm) peekAtBody(raw, Number(length), bytes => conclude(runtime.reader.peekAtForm(bytes, type!)))
    else conclude()
  }

  /** Before the router and every hook, so that all see one method. It never leads to a route of the host's. */
  private changeMethod(runtime: Runtime, raw: IncomingMessage, method: string | undefined): void {
    const changed = { method, url: raw.url, headers: raw.headers }
    const outlook = method && foresee(runtime, changed)?.outlook
    if (outlook !== undefined && outlook !== 'no-method' && this.reaches(changed)) raw.method = method
  }

  private reaches({ method, url }: Exchange['raw']): boolean {
    PROBE.reached = false
    this.app.findRoute({ method: method!, url: url!, constraints: { [this.name]: PROBE } })
    return PROBE.reached
  }
}

function foresee(runtime: Runtime, raw: Exchange['raw']): Forecast | undefined {
  return forecast(new Exchange(runtime, raw, runtime.paths.read(raw.url!)))
}
