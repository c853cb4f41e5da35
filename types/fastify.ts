import type { DispatchContext } from '../lib/dispatch/request/dispatch-context.js'
import type { Dispatcher } from '../lib/setup/dispatcher.js'

declare module 'fastify' {
  interface FastifyInstance {
    /** The service's dispatchers, by name. */
    readonly dispatchers: ReadonlyMap<string, Dispatcher>
  }

  interface FastifyRequest {
    /** What the dispatcher knows about this request. On the host's own routes it is undefined: use `?.` in shared hooks. */
    readonly dispatch: DispatchContext
  }
}
