import { ResponseEntity, Returns, route } from 'fastify-dispatcher'
import { expect, test } from 'tstyche'
import { z } from 'zod'

const Book = z.object({ title: z.string() })

test('@Returns checks the result', () => {
  const books = {
    fits: async () => ResponseEntity.ok({ title: '', id: 1 }),
    untyped: async () => JSON.parse('{}'),
    wrapped: async () => ResponseEntity.ok(JSON.parse('{}')),
    differs: async () => ResponseEntity.ok({ title: 1 })
  }
  expect(Returns(200, Book)(books, 'fits')).type.toBe<void>()
  expect(Returns(200, Book)(books, 'untyped')).type.toBe<void>()
  expect(Returns(200, Book)(books, 'wrapped')).type.toBe<void>()
  expect(Returns(200, Book)(books, 'differs')).type.toRaiseError('the result does not fit the schema of 200')
  expect(Returns).type.not.toBeCallableWith('2xx', Book)
})

test('route() checks the result only with returns', () => {
  const handler = (): { title: number } => ({ title: 1 })
  expect(route({ path: '/', schema: { response: { 200: Book } }, handler })).type.not.toRaiseError()
  expect(route({ path: '/', returns: { 200: Book }, handler })).type.toRaiseError()
})
