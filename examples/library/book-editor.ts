import {
  Arg,
  Args,
  BindingResult,
  Controller,
  Dependencies,
  GetMapping,
  ModelAndView,
  ModelAttribute,
  PathVariable,
  PostMapping,
  RedirectAttributes,
  RequestMapping,
  ResponseStatusError
} from 'fastify-dispatcher'
import { BookEdit, Catalogue, type Book } from './catalogue.js'

/** Binds a form onto a book that exists. Only the fields of `BookEdit` can change, whatever is sent. */
@Controller()
@RequestMapping({ path: '/books/{id}/edit', schema: { hide: true } })
@Dependencies(Catalogue)
export class BookEditor {
  constructor(private readonly catalogue: Catalogue) {}

  /** A copy, as a database would give: with a BindingResult, the valid fields are written although others fail. */
  @ModelAttribute('book')
  @Args(PathVariable('id', 'integer'))
  load(id: number): Book {
    const book = this.catalogue.get(id)
    return { ...book, copies: structuredClone(book.copies) }
  }

  @GetMapping()
  form(): string {
    return 'books/edit'
  }

  @PostMapping()
  @Args(ModelAttribute('book', { schema: BookEdit }), Arg(BindingResult), Arg(RedirectAttributes))
  save(book: Book, result: BindingResult, redirect: RedirectAttributes): ModelAndView | string {
    // A form may name a row that does not exist yet, but only the catalogue gives out barcodes.
    if (book.copies.some(copy => copy?.barcode === undefined)) {
      throw new ResponseStatusError(400, 'There is no such copy.')
    }
    if (result.hasErrors()) return new ModelAndView('books/edit', {}, 422)
    this.catalogue.save(book)
    redirect.addFlashAttribute('notice', { code: 'notice.saved', title: book.title })
    return 'redirect:/books/{id}'
  }
}
