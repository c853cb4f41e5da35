import {
  Arg,
  Args,
  BindingResult,
  Controller,
  Dependencies,
  ExceptionHandler,
  GetMapping,
  ModelAndView,
  ModelAttribute,
  MultipartFile,
  PathVariable,
  PayloadTooLargeError,
  PostMapping,
  RedirectAttributes,
  RequestMapping,
  RequestParam,
  ResponseEntity
} from 'fastify-dispatcher'
import { Catalogue, NewBook, type Book } from './catalogue.js'

/** An image's type by its first bytes, because the type that a client declares cannot be trusted. */
const SIGNATURES = { '89504e47': 'image/png', ffd8ff: 'image/jpeg', 47494638: 'image/gif' }

const BOOK_ID = PathVariable('id', 'integer')

@Controller()
@RequestMapping({ path: '/books', schema: { hide: true } })
@Dependencies(Catalogue)
export class BookPages {
  constructor(private readonly catalogue: Catalogue) {}

  @GetMapping()
  list(): ModelAndView {
    return new ModelAndView('books/list', { books: this.catalogue.list() })
  }

  @GetMapping('/new')
  form(): string {
    return 'books/form'
  }

  @PostMapping()
  @Args(ModelAttribute('book', { schema: NewBook }), Arg(BindingResult), Arg(RedirectAttributes))
  add(details: NewBook, result: BindingResult, redirect: RedirectAttributes): ModelAndView | string {
    if (result.hasErrors()) return new ModelAndView('books/form', {}, 422)
    redirect.addFlashAttribute('notice', { code: 'notice.added', title: this.catalogue.add(details).title })
    return 'redirect:/books'
  }

  @GetMapping('/{id:\\d+}')
  @Args(BOOK_ID)
  show(id: number): ModelAndView {
    return new ModelAndView('books/show', { book: this.catalogue.get(id) })
  }

  @GetMapping('/{id}/cover')
  @Args(BOOK_ID)
  cover(id: number): ResponseEntity {
    const { cover } = this.catalogue.get(id)
    return cover === undefined ? ResponseEntity.notFound() : ResponseEntity.ok(cover.bytes).contentType(cover.type)
  }

  @PostMapping('/{id}/cover')
  @Args(BOOK_ID, RequestParam('cover', MultipartFile), Arg(RedirectAttributes))
  async upload(id: number, file: MultipartFile, redirect: RedirectAttributes): Promise<string> {
    const book = this.catalogue.get(id)
    const cover = toCover(await file.bytes())
    book.cover = cover ?? book.cover
    redirect.addFlashAttribute(cover ? 'notice' : 'problem', { code: cover ? 'notice.cover' : 'error.notAnImage' })
    return 'redirect:/books/{id}'
  }

  @ExceptionHandler(PayloadTooLargeError)
  @Args(Arg(RedirectAttributes), PathVariable('id', { type: 'string', required: false }))
  tooLarge(redirect: RedirectAttributes, id?: string): string {
    redirect.addFlashAttribute('problem', { code: 'error.tooLarge' })
    return id === undefined ? 'redirect:/books' : 'redirect:/books/{id}'
  }
}

function toCover(bytes: Buffer): Book['cover'] {
  const [, type] = Object.entries(SIGNATURES).find(([start]) => bytes.toString('hex', 0, 4).startsWith(start)) ?? []
  return type === undefined ? undefined : { type, bytes }
}
