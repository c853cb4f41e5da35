import {
  Arg,
  BindingResult,
  Controller,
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
import { inject } from 'tsyringe'
import { Catalogue, NewBook, type Book } from './catalogue.js'

/** An image's type by its first bytes, because the type that a client declares cannot be trusted. */
const SIGNATURES = { '89504e47': 'image/png', ffd8ff: 'image/jpeg', 47494638: 'image/gif' }

@Controller()
@RequestMapping({ path: '/books', schema: { hide: true } })
export class BookPages {
  constructor(@inject(Catalogue) private readonly catalogue: Catalogue) {}

  @GetMapping()
  list(): ModelAndView {
    return new ModelAndView('books/list', { books: this.catalogue.list() })
  }

  @GetMapping('/new')
  form(): ModelAndView {
    return new ModelAndView('books/form', { result: new BindingResult() })
  }

  @PostMapping()
  add(
    @ModelAttribute({ schema: NewBook }) details: NewBook,
    @Arg(BindingResult) result: BindingResult,
    @Arg(RedirectAttributes) redirect: RedirectAttributes
  ): ModelAndView | string {
    if (result.hasErrors()) return new ModelAndView('books/form', { result }, 422)
    redirect.addFlashAttribute('notice', { code: 'notice.added', title: this.catalogue.add(details).title })
    return 'redirect:/books'
  }

  @GetMapping('/{id:\\d+}')
  show(@PathVariable('id', 'integer') id: number): ModelAndView {
    return new ModelAndView('books/show', { book: this.catalogue.get(id) })
  }

  @GetMapping('/{id}/cover')
  cover(@PathVariable('id', 'integer') id: number): ResponseEntity {
    const { cover } = this.catalogue.get(id)
    return cover === undefined ? ResponseEntity.notFound() : ResponseEntity.ok(cover.bytes).contentType(cover.type)
  }

  @PostMapping('/{id}/cover')
  async upload(
    @PathVariable('id', 'integer') id: number,
    @RequestParam('cover', MultipartFile) file: MultipartFile,
    @Arg(RedirectAttributes) redirect: RedirectAttributes
  ): Promise<string> {
    const book = this.catalogue.get(id)
    const cover = toCover(await file.bytes())
    book.cover = cover ?? book.cover
    redirect.addFlashAttribute(cover ? 'notice' : 'problem', { code: cover ? 'notice.cover' : 'error.notAnImage' })
    return 'redirect:/books/{id}'
  }

  @ExceptionHandler(PayloadTooLargeError)
  tooLarge(
    @Arg(RedirectAttributes) redirect: RedirectAttributes,
    @PathVariable('id', { type: String, required: false }) id?: string
  ): string {
    redirect.addFlashAttribute('problem', { code: 'error.tooLarge' })
    return id === undefined ? 'redirect:/books' : 'redirect:/books/{id}'
  }
}

function toCover(bytes: Buffer): Book['cover'] {
  const [, type] = Object.entries(SIGNATURES).find(([start]) => bytes.toString('hex', 0, 4).startsWith(start)) ?? []
  return type === undefined ? undefined : { type, bytes }
}
