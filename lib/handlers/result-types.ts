import type { StandardSchemaV1 } from '@standard-schema/spec'
import type { ModelAndView } from '../contracts/model-and-view.js'
import type { ResponseEntity } from '../contracts/response-entity.js'
import type { ProblemDetail } from '../http/problem-detail.js'
import type { Output } from '../validation/schema-output.js'

/** What a response schema takes. A Standard Schema parses the result, so that is its input. */
export type Body<Schema> = Schema extends null | undefined
  ? void | null
  : Schema extends typeof ProblemDetail
    ? ProblemDetail
    : Schema extends StandardSchemaV1
      ? Readable<StandardSchemaV1.InferInput<Schema>, never>
      : Schema extends { content: infer Content }
        ? Content[keyof Content] extends { schema: infer Inner }
          ? Body<Inner>
          : unknown
        : Readable<Output<Schema>, Date>

/** A result is only read, so it may be read-only, or an interface. Fastify's serializer writes a date as `Text`. */
type Readable<T, Text> = string extends T
  ? T extends object
    ? Members<T, Text>
    : T | Text
  : T extends object
    ? Members<T, Text>
    : T

type Members<T, Text> = T extends Date | Uint8Array | ReadonlyMap<unknown, unknown> | ReadonlySet<unknown> | string
  ? T
  : T extends readonly unknown[]
    ? { readonly [Index in keyof T]: Readable<T[Index], Text> }
    : object & {
        readonly [Name in keyof T as string extends Name ? (unknown extends T[Name] ? never : Name) : Name]: Readable<
          T[Name],
          Text
        >
      }

/** What no response schema judges: `reply`, a view, a problem detail and a fetch Response. */
type Unjudged = { readonly raw: unknown; hijack(): unknown } | ModelAndView | ProblemDetail | Response

/** A body as it may be given: whole, as a stream of its items, or as bytes where the schema has text. */
type Sendable<Value> =
  | Value
  | AsyncIterable<Value extends ReadonlyArray<infer Item> ? Item | Value : Value extends void | null ? never : Value>
  | (string extends Value ? Uint8Array | ArrayBuffer | Blob : never)

type Settled<Result> = Result extends Unjudged
  ? never
  : Result extends PromiseLike<infer Value>
    ? Settled<Value>
    : Result

type IsSuccess<Status> = `${Status & (number | string)}` extends `2${string}` ? true : false

// The bodies in a result, each in a tuple, so that an entity without one still counts. First those that name the status.
type Named<Result, Status> =
  Result extends ResponseEntity<infer Content, infer Own>
    ? number extends Own
      ? never
      : Status extends Own
        ? [Content]
        : never
    : never

type Plain<Result> = Result extends ResponseEntity ? never : [Result]

type Unnamed<Result> =
  Result extends ResponseEntity<infer Content, infer Own> ? (number extends Own ? [Content] : never) : [Result]

type Alike<Result, Status> =
  Result extends ResponseEntity<infer Content, infer Own>
    ? IsSuccess<Own> extends IsSuccess<Status>
      ? [Content]
      : never
    : never

type Else<First, Second> = [First] extends [never] ? Second : First

/**
 * The bodies that may go out under a status. A decorator cannot see the others on its method, so a body without a status
 * is taken to be this one's, unless an entity names this one. Under 200 it always is, as no status is lower.
 */
type Under<Result, Status, Schema, IsUsual> = IsUsual extends false
  ? Named<Result, Status>
  : Schema extends null | undefined
    ? Else<Named<Result, Status>, Plain<Result>>
    : Status extends 200
      ? Else<Named<Result, Status> | Unnamed<Result>, Alike<Result, Status>>
      : Else<Named<Result, Status>, Else<Unnamed<Result>, Alike<Result, Status>>>

type Misfits<Bodies, Schema> = Bodies extends [infer Given]
  ? 0 extends 1 & Given
    ? never
    : Exclude<Given, Sendable<Body<Schema>> | Unjudged>
  : never

type Verdict<Wrong, Status, Schema> = [Wrong] extends [never]
  ? unknown
  : { error: `the result does not fit the schema of ${Status & (number | string)}`; given: Wrong; wanted: Body<Schema> }

/** Nothing if the result fits, and otherwise a type that spells out what is wrong. */
export type Checked<Result, Status, Schema, IsUsual = IsSuccess<Status>> = 0 extends 1 & Settled<Result>
  ? unknown
  : Verdict<Misfits<Under<Settled<Result>, Status, Schema, IsUsual>, Schema>, Status, Schema>

/** `Checked`, for each status of a route. */
type AllChecked<Result, Returned> = {
  [Status in keyof Returned]: (verdict: Checked<Result, Status, Returned[Status]>) => void
}[keyof Returned] extends (verdict: infer All) => void
  ? All
  : unknown

/** What a route's handler gives. `Promised` is inferred apart, or the literals of an async handler would be widened. */
export type RouteResult<Result, Promised, Returned> =
  | (Result & AllChecked<Result, Returned>)
  | Promise<Promised & AllChecked<Promised, Returned>>
  | ([keyof Returned] extends [never] ? unknown : never)
