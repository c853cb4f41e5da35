import type { IncomingMessage } from 'node:http'
import type { FastifyInstance } from 'fastify'
import { Exchange } from '../../dispatch/request/exchange.js'
import { forecast, type Forecast } from '../../dispatch/request/forecast.js'
import type { Runtime } from '../../dispatch/runtime.js'
import type { FormFields } from '../../http/form.js'
import { FORM, parseContentType } from '../../http/media-type.js'
import type { Lifecycle } from '../../setup/lifecycle.js'
import { AsyncTimeoutError } from '../../http/errors.js'
import { peekAtBody } from './body-peek.js'
import { hiddenMethodOf, mayHideMethod } from './hidden-method.js'
import { PROBE, type HostRouter } from './host-router.js'
import { USUAL_PHASES, type Lane } from './lanes.js'
import type { PeekedForm, RouteChooser } from './route-chooser.js'
import { isDeclined } from './unmapped.js'

type Strategy = Parameters<FastifyInstance['addConstraintStrategy']>[0]
type Derived = (error: null, value: IncomingMessage) => void

/** As in Spring, only these have a form. */
const WITH_FORM = ['POST', 'PUT', 'PATCH', 'DELETE']

/** What has been found out about a request before the router is asked. */
interface Preparation extends PeekedForm {
  /** A lazy start has failed, or the form has not come in time. */
  readonly failure?: unknown
}

/**
 * A router constraint whose value is the raw request. The router consults its store only on reaching the catch-all, so
 * the host's own routes pay for no look-up.
 */
export class Constraint {
  private prepared: WeakMap<object, Preparation | undefined> | undefined = undefined

  constructor(
    private readonly dispatcher: Lifecycle,
    private readonly chooser: RouteChooser,
    private readonly router: HostRouter,
    private readonly forms: { readonly hiddenMethod: boolean; readonly limit: number; readonly timeout: number }
  ) {}

  /** With `waits`, a request is held before the host's first hook: for a lazy start, or until its form has come. */
  install(app: FastifyInstance, waits: boolean): void {
    if (waits) this.prepared = new WeakMap()
    const deriveConstraint = waits
      ? (raw: IncomingMessage, _context: unknown, done: Derived) => this.derive(raw, done)
      : (raw: IncomingMessage) => raw
    const strategy = {
      name: this.router.name,
      mustMatchWhenDerived: false,
      storage: () => this.store(),
      deriveConstraint
    }
    app.addConstraintStrategy(strategy as unknown as Strategy)
  }

  failureOf(raw: object): unknown {
    return this.prepared?.get(raw)?.failure
  }

  /** While routes are added, the router also asks for the lanes' own names. */
  private store(): object {
    const routes = new Map<Lane | undefined, unknown>()
    return {
      set: (lane: string, route: unknown) => routes.set(Number(lane), route),
      get: (value: string | IncomingMessage) =>
        routes.get(typeof value === 'string' ? Number(value) : this.laneOf(value))
    }
  }

  private laneOf(raw: IncomingMessage): Lane | undefined {
    if ((raw as object) === PROBE) return void PROBE.visits++
    // A dispatcher with a longer prefix owns all that lies under it.
    if (isDeclined(raw)) return undefined
    const { runtime } = this.dispatcher
    const preparation = this.prepared?.get(raw)
    if (preparation?.failure !== undefined) return USUAL_PHASES
    return runtime && this.chooser.choose(raw, runtime, preparation)
  }

  /** What goes wrong here is left to the router and the look-up, which meet it too. */
  private derive(raw: IncomingMessage, done: Derived): void {
    const goOn = (preparation?: Preparation): void => {
      if (preparation !== undefined) this.prepared!.set(raw, preparation)
      done(null, raw)
    }
    let pending: Promise<Preparation | undefined> | undefined
    try {
      pending = this.prepare(raw)
    } catch {
      pending = undefined
    }
    if (pending === undefined) goOn()
    else pending.then(goOn, () => goOn())
  }

  /** Undefined if there is nothing to wait for. */
  private prepare(raw: IncomingMessage): Promise<Preparation | undefined> | undefined {
    const { runtime } = this.dispatcher
    if (runtime === undefined) {
      if (!this.router.leadsHere(raw)) return undefined
      return this.dispatcher.start().then(
        () => this.prepare(raw),
        (failure: unknown) => ({ failure })
      )
    }
    if (!WITH_FORM.includes(raw.method!)) return undefined
    const { 'content-type': type, 'content-length': length, 'content-encoding': encoding } = raw.headers
    const isReadable =
      Number(length) > 0 &&
      Number(length) <= this.forms.limit &&
      encoding === undefined &&
      parseContentType(type)?.essence === FORM
    const mayChangeMethod = this.forms.hiddenMethod && mayHideMethod(raw)
    const needsForm = isReadable && (mayChangeMethod || foresee(runtime, raw)?.outlook === 'by-form')
    if ((!needsForm && !mayChangeMethod) || !this.router.leadsHere(raw)) return undefined
    const conclude = (fields?: FormFields): Preparation => ({
      fields,
      method: mayChangeMethod ? this.methodOf(runtime, raw, fields) : undefined
    })
    if (!needsForm) return Promise.resolve(conclude())
    const timeout = foresee(runtime, raw)?.plan?.route.options.handlerTimeout ?? this.forms.timeout
    return peekAtBody(raw, Number(length), timeout).then(bytes =>
      bytes === undefined
        ? { failure: new AsyncTimeoutError(timeout) }
        : conclude(runtime.reader.peekAtForm(bytes, type!))
    )
  }

  /** A form gets only a method by which a real request would reach a mapping. */
  private methodOf(runtime: Runtime, raw: IncomingMessage, fields: FormFields | undefined): string | undefined {
    const changed = { method: hiddenMethodOf(raw, fields), url: raw.url, headers: raw.headers }
    const outlook = changed.method && foresee(runtime, changed)?.outlook
    const isMapped = outlook !== undefined && outlook !== 'no-method'
    return isMapped && this.router.leadsHere(changed) && !this.router.mayBeConstrained(changed, raw.url!)
      ? changed.method
      : undefined
  }
}

function foresee(runtime: Runtime, raw: Exchange['raw']): Forecast | undefined {
  return forecast(new Exchange(runtime, raw, runtime.paths.read(raw.url!)))
}
