import type { FastifyRequest } from 'fastify'
import { route, urlFor, type Dispatcher, type Route } from 'fastify-dispatcher'
import { expect, test } from 'tstyche'

declare const request: FastifyRequest
declare const dispatcher: Dispatcher

const book = route({ path: '/{shelf}/books/{id:\\d+}', handler: () => 'ok' })
const home = route({ path: '/', handler: () => 'ok' })

test("a route's variables", () => {
  expect(urlFor(request, book, { shelf: 'a', id: 1 }, { query: { tags: ['a'] } })).type.toBe<string>()
  expect(urlFor).type.toBeCallableWith(dispatcher, home)
  expect(urlFor).type.not.toBeCallableWith(request, book)
  expect(urlFor).type.not.toBeCallableWith(request, book, { id: 1 })
  expect(urlFor).type.not.toBeCallableWith(request, book, { shelf: 'a', id: undefined })
  expect(urlFor).type.not.toBeCallableWith(request, book, { shelf: 'a', id: 1, other: 1 })
  expect(urlFor).type.not.toBeCallableWith(request, home, { id: 1 })

  const either = route({ path: ['/a/{a}', '/b/{b}'], handler: inner => urlFor(inner, home) })
  expect(urlFor).type.toBeCallableWith(request, either, { b: 1 })
  expect(urlFor).type.not.toBeCallableWith(request, either, { c: 1 })
  expect(urlFor).type.toBeCallableWith(request, { path: '/{id}', handler: () => 'ok' }, { id: 1 })
})

test('routes of any path fit one list', () => {
  expect([book].push).type.toBeCallableWith(home)
  expect(book).type.toBeAssignableTo<Route>()
})

test("a controller's methods", () => {
  class Books {
    readonly count = 0
    constructor(readonly store: object) {}
    find(id: number): number {
      return id
    }
  }
  expect(urlFor).type.toBeCallableWith(request, Books, 'find', { id: 1 })
  expect(urlFor).type.not.toBeCallableWith(request, Books, 'fnid', { id: 1 })
  expect(urlFor).type.not.toBeCallableWith(request, Books, 'count')
})
