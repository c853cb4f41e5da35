import { ProblemDetail } from '../http/problem-detail.js'
import { anObject, invalidOption, satisfies, type Check } from '../support/check.js'

/** A status, or a range of errors. */
export type ReturnedStatus = number | '4xx' | '5xx' | 'default'

/** The schema of each answer, by status. Null is an answer without a body, and `ProblemDetail` is one of those. */
export type Returned = { readonly [Status in ReturnedStatus]?: object | null }

export const aReturnedStatus = satisfies("an HTTP status from 200 to 599, '4xx', '5xx' or 'default'", isStatus)

export const aReturnedSchema = satisfies(
  'a schema, or null for no body',
  value =>
    value === null ||
    value === ProblemDetail ||
    (Object(value) === value && !Array.isArray(value) && !isStrayFunction(value))
)

export const returnsCheck: Check = (value, where) => {
  anObject(value, where)
  for (const [key, schema] of Object.entries(value as object)) {
    if (!isStatus(/^\d+$/.test(key) ? Number(key) : key)) {
      throw invalidOption(where, `has the key '${key}'. Nest each schema under its status: { 200: schema }.`)
    }
    aReturnedSchema(schema, `${where}[${key}]`)
  }
}

/** The status that a handler's plain result gets. It is never an error's, nor that of a conditional request. */
export function successStatusOf(returned: Returned | undefined): number | undefined {
  return statusesOf(returned).find(status => status < 400 && status !== 304)
}

/** The status that an exception handler's plain result gets. A range stands for its first. */
export function errorStatusOf(returned: Returned = {}): number | undefined {
  return statusesOf(returned)[0] ?? ('4xx' in returned ? 400 : '5xx' in returned ? 500 : undefined)
}

/** As `schema.response` has them. A problem detail is written without one. */
export function schemasOf(returned: Returned = {}): Record<string, object> {
  return Object.fromEntries(
    Object.entries(returned).filter(
      (entry): entry is [string, object] => entry[1] != null && entry[1] !== ProblemDetail
    )
  )
}

/** The statuses of the answers without a body. */
export function bodilessOf(returned: Returned = {}): string[] {
  return Object.entries(returned).flatMap(([status, schema]) => (schema === null ? status : []))
}

/** Lowest first, as an object keeps such keys. */
function statusesOf(returned: Returned = {}): number[] {
  return Object.keys(returned).map(Number).filter(Number.isInteger)
}

function isStatus(value: unknown): boolean {
  if (typeof value === 'string') return /^([45]xx|default)$/.test(value)
  return Number.isInteger(value) && Number(value) >= 200 && Number(value) < 600
}

/** Some libraries' schemas are functions. A class of the application's is not one. */
function isStrayFunction(value: unknown): boolean {
  return typeof value === 'function' && !('~standard' in value)
}
