import Fastify, { type FastifyRequest } from 'fastify'
import plugin, {
  enumOf,
  fastifyDispatcher,
  HandlerMapping,
  ModelAttribute,
  MultipartFile,
  RequestBody,
  RequestParam,
  ResponseEntity,
  route,
  type createParameterDecorator,
  type Dispatcher,
  type DispatchContext,
  type Environment,
  type HandlerInterceptor,
  type HandlerMethod,
  type InterceptorRegistry,
  type RequestHandledEvent
} from 'fastify-dispatcher'
import { expect, test } from 'tstyche'
import { container } from 'tsyringe'
import { z } from 'zod'

type Argument<T> = ReturnType<typeof createParameterDecorator<T>>

const app = Fastify()

test('the plugin and its options', () => {
  expect(plugin).type.toBe<typeof fastifyDispatcher>()
  expect(
    app.register(fastifyDispatcher, {
      prefix: '/api',
      routes: [{ path: '/{id}', handler: request => request.params.id }]
    })
  ).type.not.toRaiseError()
  expect(Fastify({ http2: true }).register(fastifyDispatcher, {})).type.not.toRaiseError()
  expect(app.register).type.not.toBeCallableWith(fastifyDispatcher, { lazy: 'yes' })
  expect(app.register).type.not.toBeCallableWith(fastifyDispatcher, { routes: [{ path: '/' }] })
})

test('route() infers the path variables', () => {
  route({
    path: '/{shelf}/{year:\\d{4}}-{slug}/{*rest}',
    handler: request => expect(request.params).type.toBe<Record<'shelf' | 'year' | 'slug' | 'rest', string>>()
  })
  route({ path: ['/a/{id}', '/b/{id}'], handler: request => expect(request.params.id).type.toBe<string>() })
  route({ path: '/books', handler: _request => expect<keyof typeof _request.params>().type.toBe<never>() })
})

test('the augmentation', () => {
  expect(app.dispatchers).type.toBe<ReadonlyMap<string, Dispatcher>>()
  expect<FastifyRequest['dispatch']>().type.toBe<DispatchContext>()
  expect<DispatchContext['pattern']>().type.toBe<string | undefined>()
  expect<DispatchContext['error']>().type.toBe<unknown>()
})

test('preHandle must give a verdict', () => {
  expect<HandlerInterceptor>().type.toBeAssignableFrom({ preHandle: async () => true })
  expect<HandlerInterceptor>().type.not.toBeAssignableFrom({ preHandle: () => {} })
})

test('a strategy is a type and a token', () => {
  const mapping: HandlerMapping = { getHandler: request => request.dispatch.path }
  expect(container.register).type.toBeCallableWith(HandlerMapping, { useValue: mapping })
})

test('what decorators take', () => {
  expect(RequestParam).type.toBeCallableWith('n', 'integer')
  expect(RequestParam).type.toBeCallableWith('n', [MultipartFile])
  expect(RequestParam).type.toBeCallableWith('n', enumOf(['a', 'b']))
  expect(RequestParam).type.toBeCallableWith('n', { type: BigInt, required: false })
  expect(RequestParam).type.not.toBeCallableWith('n', 'int')
  expect(RequestBody).type.toBeCallableWith({ schema: z.object({}) })
  expect(ModelAttribute).type.toBeCallableWith({ type: { tags: ['string'], author: { born: 'date' } } })
})

test('an argument has the type that is declared, whatever its default', () => {
  expect(RequestParam('n', { type: 'int64', defaultValue: 0 })).type.toBe<Argument<bigint>>()
  expect(RequestBody({ type: { title: 'string' } })).type.toBe<Argument<{ title?: string }>>()
})

test('typed results', () => {
  const environment = {} as Environment
  expect(environment.getProperty('a')).type.toBe<string | undefined>()
  expect(environment.getRequiredProperty('a', ['integer'])).type.toBe<number[]>()
  expect(ResponseEntity.created('/a').body({ id: 1 })).type.toBe<ResponseEntity<{ id: number }>>()
  expect(({} as InterceptorRegistry).addInterceptor({}).addPathPatterns('/**').order).type.not.toBeCallableWith('first')
  expect<HandlerMethod['methodName']>().type.toBe<string>()
  expect<RequestHandledEvent['duration']>().type.toBe<number>()
})
