import { parseMediaType, type MediaType } from '../http/media-type.js'
import { invalidOption } from '../support/check.js'

/** `a`, `!a`, `a=1` or `a!=1`. */
export class NameValueExpression {
  readonly name: string
  readonly value: string | undefined
  readonly negated: boolean

  constructor(text: string, ignoreCase: boolean, where: string) {
    const [, not, name, operator, value] = /^(!?)([^!=]+)(?:(!?=)(.*))?$/s.exec(text) ?? []
    if (name === undefined || (not === '!' && operator !== undefined)) {
      throw invalidOption(where, `has the expression '${text}'. Write it as 'a', '!a', 'a=1' or 'a!=1'.`)
    }
    this.name = ignoreCase ? name.toLowerCase() : name
    this.value = value
    this.negated = not === '!' || operator === '!='
  }

  /** Of several values, the first counts. */
  matches(actual: unknown): boolean {
    const first: unknown = Array.isArray(actual) ? actual[0] : actual
    return (this.value === undefined ? first !== undefined : first === this.value) !== this.negated
  }

  toString(): string {
    const not = this.negated ? '!' : ''
    return this.value === undefined ? not + this.name : `${this.name}${not}=${this.value}`
  }
}

/** `text/*` or `!text/plain`. */
export class MediaTypeExpression {
  readonly type: MediaType
  readonly negated: boolean

  constructor(text: string, where: string) {
    this.negated = text.startsWith('!')
    const type = parseMediaType(text.slice(Number(this.negated)))
    if (type === null) {
      throw invalidOption(where, `has '${text}', which is no media type. Write it as 'text/plain' or '!text/*'.`)
    }
    this.type = type
  }

  consumes(contentType: MediaType): boolean {
    return (this.type.includes(contentType) && this.type.agreesWith(contentType)) !== this.negated
  }

  produces(accepted: readonly MediaType[]): boolean {
    const meets = (range: MediaType): boolean =>
      this.type.isCompatibleWith(range) && this.type.agreesWith(range) && !range.rulesOut(this.type)
    return accepted.some(meets) !== this.negated
  }

  toString(): string {
    return `${this.negated ? '!' : ''}${this.type.toString()}`
  }
}

export function positiveTypes(expressions: readonly MediaTypeExpression[]): MediaType[] {
  return expressions.filter(({ negated }) => !negated).map(({ type }) => type)
}
