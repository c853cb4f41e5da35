import type { FastifyRequest } from 'fastify'
import { stepsOfName } from '../binding/field-path.js'
import { memberTypeOf, takesList, type ResolvedType } from '../binding/resolved-type.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { andThen } from '../support/async.js'
import { toList } from '../support/lists.js'
import { isObject } from '../support/objects.js'
import { PartJudge } from './part-judge.js'
import type { Validate } from './schema-compiler.js'

type Values = Record<string, unknown>

/** A part before and after its schema. A validator changes its input, or the request is given its output. */
interface Kept {
  readonly sent: Values
  passed?: Values
}

/** What a URL has if one of its names or values can be read in more than one way. */
const SPELLED = /[%[.]|[?&]_/
const ITEM = /^([^[]+)\[(\d*)\]$/

/** A mapping's schema of the query or the body, whose names are request parameters. */
export class ParameterSchema {
  private readonly lists: ReadonlySet<string>
  /** Only for a request whose arguments may have to gather the parameters anew. */
  private readonly kept = new WeakMap<FastifyRequest, Kept>()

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
      const kept: Kept = { sent: { ...values } }
      this.kept.set(request, kept)
      if (hasLists) this.gatherLists(values, part)
      return andThen(this.validate(values, errors), output => {
        if (errors.length === 0 && isObject(output)) kept.passed = { ...output }
        return output
      })
    }
  }

  /** False where the part was alone, and each name had its plain spelling. */
  hasKept(request: FastifyRequest): boolean {
    return this.kept.has(request)
  }

  /** The part as the schema was given it, but for the names that a hook has set or removed since. */
  sentWith(request: FastifyRequest, part: 'query' | 'body'): Values | undefined {
    const { sent, passed } = this.kept.get(request) ?? {}
    const present = request[part]
    if (passed === undefined || !isObject(present)) return sent
    const changed = new Set(
      Object.keys({ ...passed, ...present }).filter(name => !Object.is(passed[name], present[name]))
    )
    if (changed.size === 0) return sent
    return Object.fromEntries([
      ...Object.entries(sent!).filter(([name]) => !changed.has(name) && !changed.has(stepsOfName(name)[0]!)),
      ...Object.entries(present).filter(([name, value]) => changed.has(name) && value !== undefined)
    ])
  }

  /** Files `ids[]` and `ids[0]` under `ids`. A form has no way to say that a single value is a list. */
  gatherLists(values: Values, part: 'query' | 'body'): void {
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
    for (const name of part === 'body' ? this.lists : []) {
      const { kind, isPreprocessed } = memberTypeOf(this.type, name)!
      if (kind === 'list' && isPreprocessed !== true && values[name] != null) values[name] = toList(values[name])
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
