import type { FastifyRequest } from 'fastify'
import { takesList, type ResolvedType } from '../binding/resolved-type.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { toList } from '../support/lists.js'
import { isObject } from '../support/objects.js'
import { PartJudge } from './part-judge.js'
import type { Validate } from './schema-compiler.js'

type Values = Record<string, unknown>

/** What a URL has if one of its names or values can be read in more than one way. */
const SPELLED = /[%[.]/
const ITEM = /^([^[]+)\[(\d*)\]$/

/** A mapping's schema of the query or the body, whose names are request parameters. */
export class ParameterSchema {
  private readonly lists: ReadonlySet<string>
  /** A validator changes its input, or the request is given its output. Only a part that arguments will look at again is kept. */
  private readonly sent = new WeakMap<FastifyRequest, Values>()

  constructor(
    readonly type: ResolvedType,
    readonly validate: Validate
  ) {
    const fields = type.kind === 'object' ? [...type.fields] : []
    const isSpelledOut = (name: string): boolean => fields.some(([other]) => other.startsWith(`${name}[`))
    this.lists = new Set(
      fields.filter(([name, field]) => takesList(field) && !isSpelledOut(name)).map(([name]) => name)
    )
  }

  /** For a request's own part. */
  validatorFor(request: FastifyRequest, part: 'query' | 'body'): Validate {
    const { body, raw, isNested } = exchangeOf(request)
    const isForm = body?.kind === 'form' || body?.kind === 'multipart'
    const hasLists = this.lists.size > 0 && (part === 'query' || isForm)
    const url = raw.url!
    const isKept = part === 'query' ? body !== undefined || SPELLED.test(url) : isForm || url.includes('?')
    // Only a kept part can have a list in another spelling.
    if (!isKept && !isNested) return this.validate
    return (values, errors) => {
      if (!isObject(values)) return this.validate(values, errors)
      this.sent.set(request, { ...values })
      if (hasLists) this.gatherLists(values)
      return this.validate(values, errors)
    }
  }

  /** The part as the schema was given it. Undefined where it was alone, and each name had its plain spelling. */
  sentWith(request: FastifyRequest): Values | undefined {
    return this.sent.get(request)
  }

  /** Files `ids[]` and `ids[0]` under `ids`. */
  gatherLists(values: Values): void {
    const found = new Map<string, Array<[number, string]>>()
    for (const key of Object.keys(values)) {
      const [, name = '', index = ''] = (key.endsWith(']') && ITEM.exec(key)) || []
      if (!this.lists.has(name)) continue
      if (!found.has(name)) found.set(name, [])
      found.get(name)!.push([index === '' ? -1 : Number(index), key])
    }
    for (const [name, items] of found) {
      items.sort(([a], [b]) => a - b)
      values[name] = [...toList(values[name]), ...items.flatMap(([, key]) => values[key])]
      for (const [, key] of items) delete values[key]
    }
  }
}

/** Judges the query or the body, and tells arguments by which schema. */
export class ParameterJudge extends PartJudge {
  constructor(
    readonly part: 'query' | 'body',
    /** The schema that names this request's parameters. */
    readonly schemaFor: (request: FastifyRequest) => ParameterSchema | undefined,
    validatorFor: (request: FastifyRequest) => Validate | undefined
  ) {
    super(part, validatorFor)
  }
}
