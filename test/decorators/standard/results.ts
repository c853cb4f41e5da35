// Only compiled, under both kinds of decorators.
import type { FastifyReply } from 'fastify'
import { ModelAndView, ProblemDetail, ResponseEntity, Returns, route } from 'fastify-dispatcher'
import Type from 'typebox'
import * as v from 'valibot'
import { z } from 'zod'

const Book = z.object({ title: z.string(), tags: z.array(z.string()), at: z.date().optional() })
const Boxed = Type.Object({ title: Type.String(), pages: Type.Optional(Type.Integer()) })
const Light = v.object({ title: v.string() })
const Plain = { type: 'object', required: ['title'], properties: { title: { type: 'string' }, at: { type: 'string' } } } as const
const Fault = z.object({ reason: z.string() })
const Job = z.object({ job: z.number() })
const Tree = z.object({
  name: z.string(),
  get children() {
    return z.array(Tree)
  }
})
interface Row {
  readonly title: string
  readonly tags: readonly string[]
  readonly secret: string
}
interface Branch {
  name: string
  children: Branch[]
}
declare const row: Row
declare const flag: boolean
const fault = { reason: '' }

@Returns(404, Fault)
@Returns('5xx', Fault)
export class Accepted {
  @Returns(200, Book) more() {
    return row
  }
  @Returns(200, Boxed) @Returns(404, Fault) @Returns(304) async promised() {
    return row
  }
  @Returns(201, Light) async entity() {
    return ResponseEntity.created('/a').eTag('1').body(row)
  }
  @Returns(200, Plain) date() {
    return { title: '', at: new Date() }
  }
  @Returns(200, z.looseObject({ title: z.string() })) loose = () => row
  @Returns(200, { type: 'object' }) anyObject = () => row
  @Returns(200, Tree) recursive = (tree: Branch) => tree
  @Returns(200, z.date().transform(String)) input = () => new Date()
  @Returns(200, z.object({ id: z.string().brand('id'), n: z.string().nullable() })) branded = () => ({ id: '', n: null })
  @Returns(204) async nothing() {}
  @Returns(204) noContent = () => ResponseEntity.noContent()
  @Returns(200, Book) @Returns(204) either = () => (flag ? ResponseEntity.ok(row) : ResponseEntity.noContent())
  @Returns(200, Book) @Returns(404, Fault) failing = async () => (flag ? row : ResponseEntity.status(404).body(fault))
  @Returns(200, Book) @Returns(202, Job) two = () => (flag ? row : ResponseEntity.accepted().body({ job: 1 }))
  @Returns(200, Book) @Returns(404, Fault) declared = (): Promise<ResponseEntity<Row>> => Promise.resolve(ResponseEntity.of(row))
  @Returns(200, Book) itself = (reply: FastifyReply) => reply.send(row)
  @Returns(200, Book) later = async (reply: FastifyReply) => reply.send(row)
  @Returns(200, Book) page = () => new ModelAndView('book')
  @Returns(200, Book) untyped = () => JSON.parse('')
  @Returns(200, Book) throws(): never {
    throw new Error()
  }
  @Returns(200, z.array(Book)) async *stream() {
    yield row
  }
  @Returns(200, { content: { 'text/csv': { schema: { type: 'string' } } } }) bytes = () => Buffer.from('')
  @Returns(200, Book) @Returns(404, ProblemDetail) problem = async () => (flag ? row : ProblemDetail.forStatus(404))
  @Returns(409, ProblemDetail) taken = (_error: RangeError) => ProblemDetail.forStatus(409)
  @Returns(422, Fault) handler(_error: RangeError) {
    return fault
  }
}

export class Refused {
  // @ts-expect-error a member is missing
  @Returns(200, Book) a() {
    return { title: '' }
  }
  // @ts-expect-error inside a promise
  @Returns(200, Boxed) async b() {
    return { title: 1 }
  }
  // @ts-expect-error inside an entity
  @Returns(201, Light) c() {
    return ResponseEntity.created('/a').body({ name: '' })
  }
  // @ts-expect-error inside both
  @Returns(200, Plain) async d(): Promise<ResponseEntity<{ title: number }>> {
    return ResponseEntity.ok({ title: 1 })
  }
  // @ts-expect-error it may be absent
  @Returns(200, Book) e = async () => (flag ? row : undefined)
  // @ts-expect-error nothing is returned
  @Returns(200, Book) f() {}
  // @ts-expect-error the answer has no body
  @Returns(204) g = () => row
  // @ts-expect-error the error's body differs
  @Returns(404, Fault) h = () => (flag ? row : ResponseEntity.notFound().body({ why: '' }))
  // @ts-expect-error another status is no excuse
  @Returns(201, Book) i = () => ResponseEntity.ok(fault)
  // @ts-expect-error a list is no book
  @Returns(200, Book) j = () => [row]
  // @ts-expect-error nothing is known of it
  @Returns(200, Book) k = (): unknown => row
  // @ts-expect-error an exception handler's usual answer is checked
  @Returns(422, Fault) l(_error: RangeError) {
    return row
  }
  // @ts-expect-error that is no problem detail
  @Returns(409, ProblemDetail) q = (_error: RangeError) => fault
  // @ts-expect-error zod takes no date for a string
  @Returns(200, Fault) m = () => ({ reason: new Date() })
  // @ts-expect-error one branch differs
  @Returns(200, Book) n = () => (flag ? fault : ResponseEntity.ok(row))
  // @ts-expect-error text is no object
  @Returns(200, Plain) o = () => ''
  // @ts-expect-error an item differs
  @Returns(200, z.array(Book)) p = async () => [fault]
}

route({ path: '/{id}', returns: { 200: Book }, handler: ({ params }) => ({ ...row, title: params.id }) })
route({ path: '/', returns: { 200: z.object({ kind: z.enum(['a', 'b']) }) }, handler: async _request => ({ kind: 'a' }) })
route({ path: '/', returns: { 201: Boxed, 404: Fault }, handler: async _request => (flag ? row : ResponseEntity.notFound().body(fault)) })
route({ path: '/', returns: { 200: z.object({ kind: z.enum(['a', 'b']) }) }, handler: _request => ({ kind: 'a' }) })
route({ path: '/', returns: { 204: null }, async handler() {} })
route({ path: '/', returns: { 404: Fault }, handler: () => row })
route({ path: '/', returns: { 200: Book }, handler: (_request, reply) => reply.send(row) })
route({ path: '/', returns: { 200: Book }, handler: async (_request, reply) => reply.send(row) })
route({ path: '/', schema: { response: { 200: Book } }, handler: () => 'unchecked' })
// @ts-expect-error a member is missing
route({ path: '/', returns: { 200: Book }, handler: _request => ({ title: '' }) })
// @ts-expect-error inside a promise and an entity
route({ path: '/', returns: { 201: Plain }, handler: async () => ResponseEntity.created('/').body({ title: 1 }) })
// @ts-expect-error that is the body of another status
route({ path: '/', returns: { 200: Book, 404: Fault }, handler: async _request => ResponseEntity.ok(fault) })
// @ts-expect-error the answer has no body
route({ path: '/', returns: { 204: null }, handler: () => row })

// Without returns, a handler may give anything.
route({ path: '/', handler: _request => (flag ? Promise.resolve(row) : flag ? Promise.resolve(1) : undefined) })
route({ path: '/', handler: (_request): unknown => row })
route({ path: '/', handler: async _request => JSON.parse('') })
route({
  path: '/',
  handler(_request, reply) {
    reply.send()
  }
})
route<'/{id}'>({ path: '/{id}', handler: async request => request.params.id })

// The status in an entity's type binds nobody.
export let entity = ResponseEntity.ok(row)
entity = ResponseEntity.status(404).body(row)
