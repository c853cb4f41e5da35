import { ExceptionHandler, HttpStatus, MediaType, ProblemDetail, type DispatcherOptions } from 'fastify-dispatcher'
import { expect, test } from 'tstyche'

test('the constants have literal types', () => {
  expect(HttpStatus.CREATED).type.toBe<201>()
  expect(MediaType.APPLICATION_PROBLEM_JSON).type.toBe<'application/problem+json'>()
  expect<404>().type.toBeAssignableTo<HttpStatus>()
})

test('a problem takes extension members, but no second status', () => {
  expect(ProblemDetail.forStatusAndDetail).type.toBeCallableWith(403, 'Too low', { title: 'Credit', balance: 30 })
  expect(ProblemDetail.forStatusAndDetail).type.not.toBeCallableWith(403, 'Too low', { status: 'open' })
})

test('when reads a code without a cast, and may name its own class', () => {
  class DatabaseError extends Error {
    table = ''
  }
  const options: DispatcherOptions = {
    exceptionHandlers: [
      { when: error => error.code === '23505', handler: () => 'taken' },
      { error: DatabaseError, when: (error: DatabaseError) => error.table === 'users', handler: () => 'taken' }
    ]
  }
  expect(options).type.toBe<DispatcherOptions>()
  expect(ExceptionHandler).type.toBeCallableWith(DatabaseError, { when: (error: DatabaseError) => error.table === '' })
  expect(ExceptionHandler).type.not.toBeCallableWith({ when: async () => true })
})
