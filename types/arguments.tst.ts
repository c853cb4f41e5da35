import type { FastifySessionObject } from '@fastify/session'
import '@fastify/jwt'
import {
  Args,
  createArgument,
  Locale,
  Paging,
  Principal,
  RequestQuery,
  Session,
  type createParameterDecorator,
  type Pageable
} from 'fastify-dispatcher'
import { expect, test } from 'tstyche'
import { z } from 'zod'

type Argument<T> = ReturnType<typeof createParameterDecorator<T>>

declare module '@fastify/jwt' {
  interface FastifyJWT {
    user: { id: number }
  }
}

test('Paging knows its properties', () => {
  expect(Paging({ sort: ['title', 'year'], defaultSort: 'year,desc' })).type.toBe<
    Argument<Pageable<'title' | 'year'>>
  >()
  expect(Paging).type.not.toBeCallableWith({ sort: ['title'], defaultSort: 'year' })
})

test('the query is what its fields say', () => {
  const schema = z.object({ limit: z.int().default(20) })
  expect(RequestQuery({ schema })).type.toBe<Argument<{ limit: number }>>()
  expect(RequestQuery({ type: { tag: 'string' } })).type.toBe<Argument<{ tag?: string }>>()
})

test('an own argument is what its function gives', () => {
  expect(createArgument(async request => request.ip)()).type.toBe<Argument<string>>()
  const Header = createArgument((request, _reply, name: string) => name in request.headers)
  expect(Header('a')).type.toBe<Argument<boolean>>()
  expect(Header).type.not.toBeCallableWith()
})

test("the session and the principal are as the host's plugins declare them", () => {
  expect(Session()).type.toBe<Argument<FastifySessionObject>>()
  expect(Principal()).type.toBe<Argument<{ id: number }>>()
  expect(Principal({ required: false })).type.toBe<Argument<{ id: number } | undefined>>()
  expect(Principal<string>()).type.toBe<Argument<string>>()
})

test('@Args checks each', () => {
  const methods = {
    fits: (_page: Pageable<'title'>, _user: { id: number }, _locale: string) => {},
    wrongSort: (_page: Pageable<'year'>, _user: { id: number }, _locale: string) => {},
    wrongUser: (_page: Pageable, _user: { id: string }, _locale: string) => {},
    wrongLocale: (_page: Pageable, _user: { id: number }, _locale: number) => {}
  }
  const decorate = Args(Paging({ sort: ['title'] }), Principal(), Locale())
  expect(decorate).type.toBeCallableWith(methods, 'fits')
  expect(decorate).type.not.toBeCallableWith(methods, 'wrongSort')
  expect(decorate).type.not.toBeCallableWith(methods, 'wrongUser')
  expect(decorate).type.not.toBeCallableWith(methods, 'wrongLocale')
})
