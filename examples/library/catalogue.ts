import { ResponseStatus } from 'fastify-dispatcher'
import { z } from 'zod'

/** The messages are keys of the message bundles. */
export const NewBook = z.object({
  title: z.string().trim().min(1, 'error.title').max(120, 'error.tooLong'),
  author: z.string().trim().min(1, 'error.author').max(80, 'error.tooLong'),
  year: z.number().int().min(1450, 'error.year').max(2100, 'error.year')
})
export type NewBook = z.infer<typeof NewBook>

export const BookEdit = NewBook.extend({
  lendable: z.boolean(),
  copies: z.array(z.object({ shelf: z.string().trim().min(1, 'error.shelf').max(20, 'error.tooLong') }))
})

interface Copy {
  readonly barcode: string
  shelf: string
}

export const Book = NewBook.extend({ id: z.number().int() })
export type Book = z.infer<typeof Book> & { lendable: boolean; copies: Copy[]; cover?: { type: string; bytes: Buffer } }

@ResponseStatus(404, 'There is no such book.')
export class UnknownBookError extends Error {}

/** The books, in memory. */
export class Catalogue {
  private readonly books = new Map<number, Book>()
  private lastId = 0

  constructor() {
    this.add({ title: 'Pride and Prejudice', author: 'Jane Austen', year: 1813 })
    this.add({ title: '红楼梦', author: '曹雪芹', year: 1791 })
    this.add({ title: 'Frankenstein', author: 'Mary Shelley', year: 1818 })
    this.add({ title: 'Moby-Dick', author: 'Herman Melville', year: 1851 })
    this.add({ title: 'The Time Machine', author: 'H. G. Wells', year: 1895 })
  }

  list(): Book[] {
    return [...this.books.values()]
  }

  get(id: number): Book {
    const book = this.books.get(id)
    if (book === undefined) throw new UnknownBookError()
    return book
  }

  add(details: NewBook): Book {
    const id = ++this.lastId
    const copies = ['A', 'B'].map(letter => ({ barcode: `${1000 + id}-${letter}`, shelf: 'New arrivals' }))
    return this.save({ ...details, id, lendable: true, copies })
  }

  save(book: Book): Book {
    this.books.set(book.id, book)
    return book
  }

  remove(id: number): void {
    this.books.delete(this.get(id).id)
  }
}
