import { isDeepStrictEqual } from 'node:util'
import { stepsOfName } from '../binding/field-path.js'
import { memberTypeOf } from '../binding/resolved-type.js'
import type { Exchange } from '../dispatch/request/exchange.js'
import { BindingError, type FieldErrors } from '../http/errors.js'
import type { BodyLimits } from '../http/limits.js'
import { MultipartFile } from '../http/multipart-file.js'
import { mendEscapes } from '../http/query.js'
import { andThen, inTurn, type MaybePromise } from '../support/async.js'
import { NONE, toList, unique } from '../support/lists.js'
import { dictionary, isObject } from '../support/objects.js'
import { bindingError } from '../validation/binding-errors.js'
import { ParameterJudge, type ParameterSchema } from '../validation/parameter-judge.js'
import { markedValues } from './markers.js'
import { NestingBudget } from './nesting-budget.js'
import { Parameters } from './parameters.js'
import { Places, Spellings } from './spellings.js'

type Values = Record<string, unknown>
type Part = 'query' | 'body'

const placesBySchema = new WeakMap<ParameterSchema, Places>()

/** False where the parameters as they stand are what the schemas gave back. */
export function needsJudging({ plan, request, error }: Exchange): boolean {
  for (const judge of plan?.judges ?? NONE) {
    if (!(judge instanceof ParameterJudge)) continue
    if (judge.part === 'query' && !judge.schemaFor(request)!.hasKept(request)) continue
    // A method that asks for a schema's errors, or handles them, gets the values that have caused them.
    return !(error instanceof BindingError) && request.validationError === undefined
  }
  return false
}

/** What a schema names is read from its output alone, whichever source or spelling it came by. */
export class JudgedParameters extends Parameters {
  private readonly judged = dictionary<unknown>()
  private readonly taken: Array<(name: string) => boolean> = []
  private readonly schemas: ReadonlyArray<readonly [Part, ParameterSchema]>

  constructor(
    exchange: Exchange,
    private readonly limits: BodyLimits,
    /** Whether the method takes the body as one value, which has members and no parameters. */
    isValue: boolean,
    /** Whether the method binds a form, for which `_name` stands for a value. */
    private readonly readsMarkers: boolean
  ) {
    super(exchange)
    const { plan, request } = exchange
    this.schemas = plan!.judges.flatMap(judge => {
      if (!(judge instanceof ParameterJudge) || (judge.part === 'body' && isValue)) return []
      const schema = judge.schemaFor(request)
      return schema === undefined ? [] : [[judge.part, schema] as const]
    })
  }

  override get whole(): undefined {
    return undefined
  }

  override get(name: string): unknown {
    if (name in this.judged) return isFiles(this.judged[name]) ? undefined : this.judged[name]
    return this.isTaken(name) ? undefined : super.get(name)
  }

  override files(name: string): unknown {
    if (name in this.judged) return isFiles(this.judged[name]) ? toList(this.judged[name]) : undefined
    return this.isTaken(name) ? undefined : super.files(name)
  }

  override verdictOn(name: string): ReturnType<Parameters['verdictOn']> {
    if (!(name in this.judged) && !this.isTaken(name)) return undefined
    return { value: this.judged[name], types: this.schemas.flatMap(([, { type }]) => memberTypeOf(type, name) ?? []) }
  }

  override names(): string[] {
    return unique([...super.names().filter(name => !this.isTaken(name)), ...Object.keys(this.judged)])
  }

  judge(): MaybePromise<this> {
    return andThen(
      inTurn(this.schemas, ([part, schema]) => this.judgeBy(part, schema)),
      () => this
    )
  }

  private isTaken(name: string): boolean {
    return this.taken.some(test => test(name))
  }

  /** The schema has judged its own part. It runs again only if it names something that it has not seen as it is. */
  private judgeBy(part: Part, schema: ParameterSchema): MaybePromise<void> {
    const { request, body, raw } = this.exchange
    const places = placesBySchema.get(schema) ?? new Places(schema.type)
    placesBySchema.set(schema, places)
    const gathered = new Map<string, Spellings>()
    const unseen = new Set<string>()
    const budget = new NestingBudget(this.limits)
    const sources: Array<[Part | 'markers', Values]> = this.sources()
    if (this.readsMarkers) {
      sources.push([
        'markers',
        markedValues(
          sources.flatMap(([, values]) => Object.keys(values)),
          places
        )
      ])
    }
    for (const [source, values] of sources) {
      for (const name of Object.keys(values)) {
        const place = places.of(name)
        if (place === undefined) continue
        const { root, type, steps } = place
        budget.reach(steps.length + 1)
        const value = source === 'query' ? mendEscapes(values[name], name, raw.url!) : values[name]
        if (source !== part || name !== root || !isDeepStrictEqual(value, values[name])) unseen.add(root)
        if (!gathered.has(root)) gathered.set(root, new Spellings(type, root, budget))
        gathered.get(root)!.add(name, steps, value)
      }
    }
    const hasOwnParameters = part === 'query' || body?.fields !== undefined
    const keep = (given: unknown): void => {
      const output = isObject(given) ? given : {}
      for (const root of hasOwnParameters ? Object.keys(output) : unseen) {
        if (unseen.has(root)) gathered.get(root)!.spread(output[root], this.judged, root)
        else if (output[root] !== undefined && places.of(root)?.root === root) this.judged[root] = output[root]
      }
      // What a transform has put under a new name is the schema's too.
      const made: readonly string[] =
        schema.type.isTransformed === true ? Object.keys(output).filter(name => !places.of(name)) : NONE
      for (const name of hasOwnParameters ? made : NONE) {
        if (output[name] !== undefined) this.judged[name] = output[name]
      }
      this.taken.push(name => {
        const place = places.of(name)
        if (place === undefined) return made.length > 0 && made.includes(stepsOfName(name)[0]!)
        return place.isNamed || Object.hasOwn(output, place.root)
      })
    }
    if (unseen.size === 0) return keep(request[part])

    const input = { ...(schema.sentWith(request, part) ?? (isObject(request[part]) ? request[part] : {})) }
    schema.gatherLists(input, part)
    for (const root of unseen) input[root] = gathered.get(root)!.gather()
    const errors: FieldErrors = []
    return andThen(schema.validate(input, errors), output => {
      if (errors.length === 0) return keep(output)
      const error = bindingError(request, 'request parameter', errors)
      if (this.exchange.plan!.route.options.attachValidation !== true) throw error
      request.validationError = error
    })
  }

  /** Each as it was before a schema changed it. */
  private sources(): Array<[Part, Values]> {
    const { request, body } = this.exchange
    const [query, form] = (['query', 'body'] as const).map(wanted =>
      this.schemas.find(([part]) => part === wanted)?.[1].sentWith(request, wanted)
    )
    const sources: Array<[Part, Values]> = [['query', query ?? (request.query as Values)]]
    if (body?.fields === undefined) return sources
    return [...sources, ['body', form ?? body.fields], ['body', (form === undefined && body.multipart?.files) || {}]]
  }
}

function isFiles(value: unknown): boolean {
  return toList(value)[0] instanceof MultipartFile
}
