import type { ResolvedType } from '../binding/resolved-type.js'
import type { Exchange } from '../dispatch/request/exchange.js'
import { unique } from '../support/lists.js'

/** A request's parameters, from the query and the form. It is all that arguments read of either. */
export class Parameters {
  constructor(protected readonly exchange: Exchange) {}

  /** The form's own fields, where they are all that there is. */
  get whole(): Readonly<Record<string, unknown>> | undefined {
    const { body, request } = this.exchange
    return body?.multipart === undefined && Object.keys(request.query as object).length === 0 ? body?.fields : undefined
  }

  /** The text or texts of a name, or what a schema has made of them. */
  get(name: string): unknown {
    return this.exchange.parameter(name)
  }

  files(name: string): unknown {
    return this.exchange.body?.multipart?.files[name]
  }

  /** What a schema that names it has made of it, and its type there. Undefined if none does. */
  verdictOn(_name: string): { readonly value: unknown; readonly types: readonly ResolvedType[] } | undefined {
    return undefined
  }

  names(): string[] {
    const { body, request } = this.exchange
    const names = [body?.fields, request.query, body?.multipart?.files].flatMap(part => Object.keys(part ?? {}))
    return unique(names).filter(name => name !== '__proto__')
  }
}
