// Only compiled, under both kinds of decorators.
import type { FastifyRequest } from 'fastify'
import {
  Arg,
  Args,
  BindingResult,
  createParameterDecorator,
  Dependencies,
  enumOf,
  mapOf,
  ModelAttribute,
  MultipartFile,
  PathVariable,
  Req,
  RequestBody,
  RequestHeader,
  RequestParam,
  route
} from 'fastify-dispatcher'
import Type from 'typebox'
import { z } from 'zod'

const Book = z.object({ title: z.string(), pages: z.number() })
const BoxedBook = Type.Object({
  title: Type.String(),
  pages: Type.Optional(Type.Integer()),
  tags: Type.Array(Type.Union([Type.Literal('a'), Type.Null()]))
})
class Owner {
  title = ''
  id = 1
}
const CurrentOwner = () => createParameterDecorator<Owner>('CurrentOwner')
const Untyped = (): ParameterDecorator => createParameterDecorator('Untyped')

export class Accepted {
  @Args(PathVariable('id', 'int64'), RequestParam('tags', { type: ['string'], required: false })) a(_id: bigint, _tags?: string[]) {}
  @Args(RequestParam('n', { type: Number, defaultValue: 1 }), RequestParam('s', enumOf(['a', 'b'])), RequestParam('d', Date)) b(
    _n: number,
    _s: 'a' | 'b',
    _d: Date
  ) {}
  @Args(RequestBody({ schema: Book }), Arg(BindingResult), Req(), Arg(AbortSignal)) c(
    _book: z.infer<typeof Book>,
    _result: BindingResult,
    _request: FastifyRequest,
    _signal: AbortSignal
  ) {}
  @Args(ModelAttribute('book', { schema: Book })) entity(_book: { id: number; title: string; pages: number }) {}
  @Args(ModelAttribute({ type: Owner, schema: Book }), CurrentOwner(), Untyped()) d(_form: Owner, _owner: Owner, _other: symbol) {}
  @Args(ModelAttribute({ type: { qty: mapOf('integer') } }), ModelAttribute('x', { binding: false })) e(
    _form: { qty?: Record<string, number> },
    _x: Owner
  ) {}
  @Args(RequestParam(), PathVariable(), RequestHeader(), RequestBody()) f(
    _all: Record<string, string | string[]>,
    _path: Record<string, string>,
    _headers: object,
    _body: Owner
  ) {}
  @Args(RequestParam('f', [MultipartFile]), RequestBody(Buffer), RequestParam('s', String)) g(_files: MultipartFile[], _bytes: Buffer, _s: string) {}
  @Args(RequestBody({ schema: BoxedBook }), Req()) fewer(_book: Type.Static<typeof BoxedBook>) {}
  @Args(RequestParam('n', 'integer')) arrow = (_n: number) => {}
}

export class Refused {
  // @ts-expect-error an int64 is a bigint
  @Args(PathVariable('id', 'int64')) a(_id: number) {}
  // @ts-expect-error it may be absent
  @Args(RequestParam('q', { type: 'string', required: false })) b(_q: string) {}
  // @ts-expect-error the body differs from its schema
  @Args(RequestBody({ schema: Book })) c(_book: { title: number }) {}
  // @ts-expect-error pages is optional
  @Args(RequestBody({ schema: BoxedBook })) d(_book: { pages: number }) {}
  // @ts-expect-error nothing gives the second
  @Args(RequestParam('a', 'int32')) e(_a: number, _b: string) {}
  // @ts-expect-error a decorator of the application's own is checked too
  @Args(CurrentOwner()) f(_owner: string) {}
  // @ts-expect-error the entity's field has another type
  @Args(ModelAttribute('book', { schema: Book })) g(_book: { id: number; title: Date }) {}
  // @ts-expect-error so is an arrow function
  @Args(RequestParam('a', 'int32')) arrow = (_a: string) => {}
}

// @ts-expect-error the constructor takes something else
@Dependencies(Owner)
export class Miswired {
  constructor(readonly owner: string) {}
}

route({
  path: '/{shelf}/{id}',
  schema: {
    params: Type.Object({ id: Type.Integer() }),
    querystring: z.object({ n: z.coerce.number() }),
    headers: Type.Object({ 'x-n': Type.Number() }),
    body: BoxedBook
  },
  handler({ params, query, headers, body }) {
    // @ts-expect-error the schema has made it a number
    params.id.toUpperCase()
    // @ts-expect-error it is optional
    body.pages.toFixed()
    return [
      params.shelf.toUpperCase(),
      params.id.toFixed(),
      query.n.toFixed(),
      headers['x-n'].toFixed(),
      body.tags[0] satisfies 'a' | null | undefined
    ]
  }
})
route({
  path: '/{id}',
  schema: { params: z.object({ id: z.coerce.number() }), body: Book },
  handler: ({ params, body }) => params.id.toFixed() + body.title.trim()
})
route({
  path: '/{id}',
  schema: { params: { type: 'object', properties: { id: { type: 'integer' } } } },
  handler: ({ params }) => params.id.toFixed()
})
