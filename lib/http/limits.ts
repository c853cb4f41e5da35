import { ResponseStatusError } from './errors.js'

/** Bounds on the structure of a body. A request over one gets a 400. */
export interface BodyLimits {
  /** Levels of nesting in JSON or in a form field's name. The default is 100. */
  readonly maxDepth: number
  /** Fields in a form. The default is 50,000. */
  readonly maxFields: number
  /** The highest index in a form field's name, such as `tags[255]`. The default is 9,999. */
  readonly maxListIndex: number
  /** Items that one parameter or one form has between commas. The default is 50,000. */
  readonly maxListItems: number
}

export const DEFAULT_LIMITS: BodyLimits = { maxDepth: 100, maxFields: 50_000, maxListIndex: 9999, maxListItems: 50_000 }

export function overLimit(what: string, option: keyof BodyLimits, limit: number): ResponseStatusError {
  return new ResponseStatusError(400, `The request is over the limit on ${what}, which is ${limit} (limits.${option}).`)
}
