import { classOf, type MethodDeclaration } from '../controllers/declarations.js'
import { HandlerMethod } from '../controllers/handler-method.js'
import { statusOfMethod } from '../controllers/returns.js'
import type { HostRoute } from '../dispatch/planning/host-route.js'
import type { Declaration } from '../handlers/declaration.js'
import { ProblemDetail } from '../http/problem-detail.js'
import type { ApiVersionOptions } from '../mapping/api-version.js'
import { positiveTypes } from '../mapping/expressions.js'
import type { RouteSchema } from '../validation/route-schema.js'
import { toContent, type Described, type Operation, type Parameter, type Presentation } from './described.js'
import { errorAnswersOf, withDeclaredStatus, type Answers } from './error-answers.js'
import { Inputs } from './inputs.js'
import { answersOfInterceptor, securityOf } from './interceptors.js'
import { responsesOf } from './responses.js'
import type { SchemaTranslator } from './schemas.js'
import { respell, toTemplate } from './templates.js'

const COPIED = /^(summary|description|tags|operationId|deprecated|security|externalDocs|servers|x-.*)$/
const DESCRIBED_METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS', 'TRACE']

/** One for each of a declaration's patterns and methods. */
export function* operationsOf(
  declaration: Declaration,
  dispatcher: Described,
  translator: SchemaTranslator,
  present: (route: HostRoute) => Presentation | undefined
): Iterable<[string, string, Operation]> {
  const { patterns, conditions } = declaration.info
  const methods =
    conditions.methods.length === 0
      ? DESCRIBED_METHODS.slice(0, 5)
      : conditions.methods.filter(each => DESCRIBED_METHODS.includes(each))
  const { controller, methodName } = declaration as Partial<MethodDeclaration>
  const handler = controller && new HandlerMethod(classOf(controller), methodName!, {}, dispatcher.resolveSetting)
  const produces = positiveTypes(conditions.produces).map(String)

  for (const pattern of patterns) {
    const { schema, url } = present(dispatcher.routeOf(declaration, pattern)) ?? {}
    if (schema === undefined) continue
    const { template, variables: all } = toTemplate(pattern)
    const own = dispatcher.prefix + (template === '/' && dispatcher.prefix !== '' ? '' : template)
    const path = url === undefined ? own : respell(url, all)
    const variables = all.filter(({ name }) => path.includes(`{${name}}`))
    for (const method of methods) {
      const hasBody = !['GET', 'HEAD', 'TRACE'].includes(method)
      const inputs = new Inputs(
        translator,
        dispatcher.converters,
        positiveTypes(conditions.consumes).map(String),
        hasBody
      )
      inputs.addSchema(schema)
      if (handler !== undefined) inputs.addMethod(handler)
      for (const parameter of [...variables, ...conditionParameters(declaration, dispatcher.apiVersion)]) {
        inputs.add(parameter)
      }
      const takesBody = hasBody && inputs.content.size > 0
      const interceptors = dispatcher.interceptorsOf(pattern, method)
      const security = securityOf(interceptors)
      const refusals = {
        binding: inputs.mayBeRefused || takesBody,
        body: takesBody,
        mapping: conditions.params.length > 0 || conditions.version !== undefined
      }
      const others = [...interceptors.map(answersOfInterceptor), ...errorAnswersOf(handler, refusals, dispatcher)]
      yield [
        path,
        method.toLowerCase(),
        {
          ...(handler && { tags: [handler.beanType.name], operationId: declaration.name }),
          ...(security && { security }),
          ...Object.fromEntries(Object.entries(schema).filter(([key]) => COPIED.test(key))),
          parameters: inputs.parameters
            .filter(each => each.in !== 'path' || variables.some(({ name }) => name === each.name))
            .map(each => (each.in === 'path' ? { ...each, required: true } : each)),
          ...(takesBody && { requestBody: { required: inputs.bodyRequired, content: toContent(inputs.content) } }),
          responses: responsesOf(answersOf(declaration, schema, handler), others, produces, translator)
        }
      ]
    }
  }
}

/** The mapping's own: its schemas as the host has left them, the answers that have none, and its status. */
function answersOf(
  { returns = {}, status }: Declaration,
  { response }: RouteSchema,
  handler: HandlerMethod | undefined
): Answers {
  const answers = Object.fromEntries([
    ...Object.entries((response ?? {}) as Record<string, object>).map(
      ([key, schema]) => [key.toLowerCase(), schema] as const
    ),
    ...Object.entries(returns).filter(([, schema]) => schema === null || schema === ProblemDetail)
  ])
  const hasSuccess = Object.keys(answers).some(key => /^(2|3(?!04))/.test(key))
  if (status === undefined) return hasSuccess ? answers : withDeclaredStatus(answers, { status: 200 })
  return withDeclaredStatus(answers, (handler && statusOfMethod(handler.beanType, handler.methodName)) ?? { status })
}

function conditionParameters(
  { info: { conditions } }: Declaration,
  apiVersion: ApiVersionOptions | undefined
): Parameter[] {
  const expressions = Object.entries({ query: conditions.params, header: conditions.headers }).flatMap(
    ([location, list]) =>
      list
        .filter(({ negated }) => !negated)
        .map(({ name, value }) => ({
          name,
          in: location,
          required: true,
          schema: { type: 'string', ...(value !== undefined && { enum: [value] }) }
        }))
  )
  const name = apiVersion?.header ?? apiVersion?.query
  if (conditions.version === undefined || name === undefined) return expressions
  const { from, isBaseline } = conditions.version
  return [
    ...expressions,
    {
      name,
      in: apiVersion?.header === undefined ? 'query' : 'header',
      required: apiVersion?.required !== false && apiVersion?.defaultVersion === undefined,
      schema: {
        type: 'string',
        ...(isBaseline ? { description: `${from.toString()} or later` } : { enum: [from.toString()] })
      }
    }
  ]
}
