import { STATUS_CODES } from 'node:http'
import type { JsonSchema } from '../binding/converter.js'
import { ProblemDetail } from '../http/problem-detail.js'
import { unique } from '../support/lists.js'
import { dereference } from '../validation/json-schema.js'
import { contentOf } from '../validation/route-schema.js'
import { toContent, type Responses } from './described.js'
import { answerFor, type Answers } from './error-answers.js'
import { describeSchema } from './libraries.js'
import { mergeResponses } from './merging.js'
import type { SchemaTranslator } from './schemas.js'

const TEXT = { type: 'string' }
const PROBLEM: JsonSchema = {
  $id: 'ProblemDetail',
  type: 'object',
  required: ['type', 'status'],
  properties: {
    type: TEXT,
    title: TEXT,
    status: { type: 'integer' },
    detail: TEXT,
    instance: TEXT,
    errors: { description: 'For invalid input, a list with the field, the code and the message of each error' }
  },
  additionalProperties: true
}
const BODILESS = ['204', '205', '304']

/** `own` are the mapping's answers, and `others` those of its interceptors and its exception handlers. */
export function responsesOf(
  own: Answers,
  others: readonly Answers[],
  produces: readonly string[],
  translator: SchemaTranslator
): Responses {
  const responses: Responses = {}
  const sources = [own, ...others]
  for (const status of unique(sources.flatMap(answers => Object.keys(answers)))) {
    // A client looks no further than the exact status, so that also lists what others' ranges give for it.
    const isError = /^[45]/.test(status)
    for (const answers of sources.filter(
      each => status in each || (isError && answerFor(each, status) !== undefined)
    )) {
      const response = responseOf(status, answerFor(answers, status), answers === own ? produces : [], translator)
      mergeResponses(responses, { [status === 'default' ? status : status.toUpperCase()]: response })
    }
  }
  return responses
}

function responseOf(
  status: string,
  schema: unknown,
  produces: readonly string[],
  translator: SchemaTranslator
): Responses[string] {
  const usual = STATUS_CODES[status] ?? 'Response'
  if (schema === ProblemDetail) {
    return {
      description: usual,
      content: toContent([['application/problem+json', translator.translate(PROBLEM, 'output')]])
    }
  }
  const json = describeSchema(schema, 'output') ?? {}
  const { description: own } = { ...dereference(json, json, translator.shared)?.schema, ...json }
  const description = typeof own === 'string' ? own : usual
  if (schema === null || BODILESS.includes(status) || (schema === undefined && produces.length === 0)) {
    return { description }
  }
  const content = contentOf(schema) ?? typesOf(status, json, produces).map(type => [type, schema] as const)
  return {
    description,
    content: toContent(content.map(([type, each]) => [type, translator.translate(each, 'output')]))
  }
}

/** A string is sent as it is. An error's body is not bound by `produces`. */
function typesOf(status: string, { type, format }: JsonSchema, produces: readonly string[]): string[] {
  const usual = type === 'string' && format !== 'date-time' ? 'text/plain' : 'application/json'
  return produces.length === 0 || /^[45]/.test(status) ? unique([...produces, usual]) : [...produces]
}
