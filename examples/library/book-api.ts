import type { FastifyReply, FastifyRequest } from 'fastify'
import {
  Args,
  DeleteMapping,
  Dependencies,
  GetMapping,
  PathVariable,
  PostMapping,
  RequestBody,
  RequestMapping,
  RequestParam,
  ResponseEntity,
  ResponseStatus,
  RestController
} from 'fastify-dispatcher'
import { Book, Catalogue, NewBook } from './catalogue.js'

/** A Fastify route hook. A browser says where a request comes from, and other clients say nothing. */
async function refuseOtherSites({ headers }: FastifyRequest, reply: FastifyReply): Promise<unknown> {
  if ((headers['sec-fetch-site'] ?? 'same-origin') === 'same-origin') return
  return reply.code(403).send({ message: 'Only the pages of this site may remove books.' })
}

@RestController()
@RequestMapping({ path: '/api/books', schema: { tags: ['Books'] } })
@Dependencies(Catalogue)
export class BookApi {
  constructor(private readonly catalogue: Catalogue) {}

  @GetMapping({ schema: { summary: 'List the books', response: { 200: Book.array() } } })
  @Args(RequestParam('limit', { type: 'integer', defaultValue: 20, schema: { type: 'integer', minimum: 0 } }))
  list(limit: number): Book[] {
    return this.catalogue.list().slice(0, limit)
  }

  @GetMapping({ path: '/{id}', schema: { summary: 'Find a book', response: { 200: Book } } })
  @Args(PathVariable('id', 'integer'))
  find(id: number): Book {
    return this.catalogue.get(id)
  }

  @PostMapping({ schema: { summary: 'Add a book', response: { 201: Book } } })
  @Args(RequestBody({ schema: NewBook }))
  add(details: NewBook): ResponseEntity<Book> {
    const book = this.catalogue.add(details)
    return ResponseEntity.created(`/api/books/${book.id}`).body(book)
  }

  @DeleteMapping({ path: '/{id}', onRequest: refuseOtherSites, schema: { summary: 'Remove a book' } })
  @ResponseStatus(204)
  @Args(PathVariable('id', 'integer'))
  remove(id: number): void {
    this.catalogue.remove(id)
  }
}
