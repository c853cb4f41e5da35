import cookie from '@fastify/cookie'
import session from '@fastify/session'
import Fastify from 'fastify'
import {
  AcceptHeaderLocaleResolver, Arg, BindingResult, Controller, CookieLocaleResolver, CookieValue, CrossOrigin, enumOf,
  ExceptionHandler, fastifyDispatcher, GetMapping, LocaleChangeInterceptor, LocaleContextHolder, LocaleResolver, MatrixVariable,
  Model, ModelAndView, ModelAttribute, MultipartFile, PathVariable, PostMapping, RedirectAttributes, Req, RequestBody,
  RequestHeader, RequestMapping, RequestParam, RequestPart, ResponseEntity, ResponseStatus, ResponseStatusError, RestController,
  RestControllerAdvice, SessionAttributes, SessionStatus
} from 'fastify-dispatcher'
import { container } from 'tsyringe'
import { fromRoot, SECRET } from '../support/index.js'

const MODIFIED = new Date('2024-03-01T12:00:00.750Z')

// Java writes what is absent as null.
const value = (value = null) => ({ value })
const record = (type, fields) => fields && { ...Object.fromEntries(Object.keys(type).map(name => [name, null])), ...fields }

// ---- controllers.jsonl ----

enum Shelf { FICTION = 'FICTION', SCIENCE = 'SCIENCE' }
const Book = { title: 'string', pages: 'int32' } as const
const BookForm = { ...Book, lent: 'boolean', tags: ['string'], author: { name: 'string' } } as const

@RestController() @RequestMapping('/bind')
class Binding {
  @GetMapping('/int') integer (@RequestParam('n', 'int32') n) { return value(n) }
  @GetMapping('/optional') optional (@RequestParam('n', { type: 'int32', required: false }) n) { return value(n) }
  @GetMapping('/default') fallback (@RequestParam('n', { type: 'int32', defaultValue: '7' }) n) { return value(n) }
  @GetMapping('/number') number (@RequestParam('n', Number) n) { return value(n) }
  @GetMapping('/boolean') bool (@RequestParam('b', Boolean) b) { return value(b) }
  @RequestMapping('/text') text (@RequestParam('s', String) s) { return value(s) }
  @GetMapping('/ints') integers (@RequestParam('n', ['int32']) n) { return value(n) }
  @GetMapping('/texts') texts (@RequestParam('s', [String]) s) { return value(s) }
  @GetMapping('/enum') shelf (@RequestParam('shelf', enumOf(Shelf)) shelf) { return value(shelf) }
  @GetMapping('/date') date (@RequestParam('d', 'date') d) { return value(d.toISOString().slice(0, 10)) }
  @GetMapping('/long/{id}') id (@PathVariable('id', 'int64') id) { return value(String(id)) }
  @GetMapping('/path/{name}') path (@PathVariable('name', String) name) { return value(name) }
  @GetMapping('/matrix/{car}') matrix (@PathVariable('car', String) car, @MatrixVariable('color', [String]) color) { return value([car, color]) }
  @GetMapping('/header') header (@RequestHeader('X-Count', 'int32') count) { return value(count) }
  @GetMapping('/cookie') cookie (@CookieValue('visits', 'int32') visits) { return value(visits) }
  @PostMapping('/json') json (@RequestBody({ type: Book }) book) { return value(record(Book, book)) }
  @PostMapping('/json-optional') jsonOptional (@RequestBody({ type: Book, required: false }) book) { return value(record(Book, book)) }
  @PostMapping('/raw') raw (@RequestBody(String) text) { return value(text) }
  @PostMapping('/form') form (@ModelAttribute({ type: BookForm }) form) { return value(record(BookForm, form)) }
  @PostMapping('/form-errors') formErrors (@ModelAttribute({ type: BookForm }) _form, @Arg(BindingResult) result) {
    return value(result.getFieldErrors().map(error => [error.field, error.rejectedValue]))
  }
}

@RestController() @RequestMapping('/guarded')
class Guarded {
  @PostMapping({ path: '/json', consumes: 'application/json' }) json (@RequestBody({ type: Book }) book) { return value(record(Book, book)) }
  @GetMapping('/int') integer (@RequestParam('n', 'int32') n) { return value(n) }
}

const book = { title: 'a', pages: 1 }

@RestController() @RequestMapping('/return')
class Returning {
  @GetMapping('/object') object () { return { title: '红楼梦', pages: 120 } }
  @GetMapping('/text') text () { return 'plain' }
  @GetMapping('/nothing') nothing () {}
  @PostMapping('/status') @ResponseStatus(202) status () { return book }
  @PostMapping('/entity') entity () { return ResponseEntity.created('/books/1').header('X-Id', '1').body(book) }
  @GetMapping('/tagged') tagged () { return ResponseEntity.ok().eTag('v2').lastModified(MODIFIED).body(book) }
  @RequestMapping('/checked') checked (@Req() request) { return request.dispatch.checkNotModified({ etag: 'v2', lastModified: MODIFIED }) ? null : book }
  @GetMapping({ path: '/either', produces: 'application/json' }) eitherJson () { return book }
  @GetMapping({ path: '/either', produces: 'text/csv' }) eitherCsv () { return 'a,1' }
  @GetMapping({ path: '/vendor', produces: 'application/vnd.book+json' }) vendor () { return book }
  @GetMapping({ path: '/never', timeout: 50 }) never () { return new Promise(() => {}) }
}

class LibraryError extends Error {}
class Overdue extends LibraryError {}
class LongOverdue extends Overdue {}
class Lost extends Error {}
class Unlucky extends Error {}
@ResponseStatus(410) class Withdrawn extends Error {}

function raise (kind) {
  switch (kind) {
    case 'library': throw new LibraryError()
    case 'overdue': throw new Overdue()
    case 'long-overdue': throw new LongOverdue()
    case 'lost': throw new Lost()
    case 'unlucky': throw new Unlucky()
    case 'withdrawn': throw new Withdrawn()
    case 'caused': throw new Error('outer', { cause: new Error('inner', { cause: new Overdue() }) })
    case 'status': throw new ResponseStatusError(409, 'already lent')
    default: throw new Error('secret')
  }
}

@RestController()
class Failing {
  @GetMapping('/fail/{kind}') fail (@PathVariable('kind', String) kind) { raise(kind) }
}

@RestController()
class FailingWithOwnHandler {
  @GetMapping('/own/{kind}') fail (@PathVariable('kind', String) kind) { raise(kind) }
  @ExceptionHandler(LibraryError) @ResponseStatus(422) onLibrary () { return value('own:library') }
}

@RestControllerAdvice({ order: 1 })
class FirstAdvice {
  @ExceptionHandler(LibraryError) @ResponseStatus(400) onLibrary () { return value('first:library') }
  @ExceptionHandler(Overdue) @ResponseStatus(402) onOverdue () { return value('first:overdue') }
  @ExceptionHandler(Unlucky) onUnlucky () { throw new Error('illegal state') }
}

@RestControllerAdvice({ order: 2 })
class SecondAdvice {
  @ExceptionHandler(LongOverdue) @ResponseStatus(403) onLongOverdue () { return value('second:long-overdue') }
  @ExceptionHandler(Lost) @ResponseStatus(404) onLost () { return value('second:lost') }
}

// ---- web.jsonl ----

@Controller() @RequestMapping('/page')
class Pages {
  @ModelAttribute('site') site () { return 'library' }
  @GetMapping('/named') named (@Arg(Model) model) {
    model.addAttribute('count', 3)
    return 'books/list'
  }

  @GetMapping(['/implied', '/implied/deep.html']) implied () {}
  @GetMapping('/with-status') withStatus () { return new ModelAndView('books/gone', {}, 410) }
  @GetMapping('/unknown') unknown () { return 'missing' }
  @GetMapping('/forward') forward () { return 'forward:/page/named' }
  @GetMapping('/forward-guarded') forwardGuarded () { return 'forward:/guarded/int' }
  @GetMapping('/move/{id}') move (@Arg(RedirectAttributes) to) {
    to.addAttribute('q', 'a&b=c')
    return 'redirect:/page/shown/{id}'
  }

  @PostMapping('/save/{id}') save (@PathVariable('id', String) id, @Arg(RedirectAttributes) to) {
    to.addAttribute('tab', 'info').addFlashAttribute('notice', `saved ${id}`)
    return 'redirect:/page/shown/{id}'
  }

  @GetMapping('/shown/{id}') shown () { return 'books/shown' }
}

@Controller() @RequestMapping('/wizard') @SessionAttributes('draft')
class Wizard {
  @PostMapping('/start') start (@RequestParam('title', String) title, @Arg(Model) model) {
    model.addAttribute('draft', title)
    return 'wizard'
  }

  @GetMapping('/review') review () { return 'wizard' }
  @PostMapping('/finish') finish (@Arg(SessionStatus) status) {
    status.setComplete()
    return 'wizard'
  }
}

@RestController()
class Web {
  @GetMapping('/locale') locale () { return value(LocaleContextHolder.getLocale()) }
  @PostMapping('/upload') async upload (@RequestParam('file', MultipartFile) file, @RequestParam('note', { type: String, defaultValue: '' }) note) {
    return value([file.originalFilename, file.size, String(await file.bytes()), note])
  }

  @PostMapping('/upload-parts') parts (@RequestPart('book', { type: Book }) book, @RequestPart('files', [MultipartFile]) files) {
    return value([record(Book, book), files.map(file => file.originalFilename)])
  }

  @CrossOrigin({ origins: 'https://app.example', allowCredentials: true, exposedHeaders: 'X-Id', maxAge: 600 })
  @RequestMapping({ path: '/cors', method: ['GET', 'PUT'] }) cors () { return value('shared') }
}

/** Mapped by its name in the container, and adapted as a plain controller. */
class Legacy {
  handleRequest () { return new ModelAndView('legacy') }
  getLastModified () { return MODIFIED }
}

// ---- configuration of both ----

class Config {
  addInterceptors (registry) {
    registry.addInterceptor(new LocaleChangeInterceptor()).addPathPatterns('/locale')
    registry.addInterceptor({
      preHandle (request, reply) {
        if (request.headers['x-member'] === 'yes') return true
        reply.code(401)
        return false
      }
    }).addPathPatterns('/guarded/**')
  }

  addResourceHandlers (registry) {
    registry.addResourceHandler('/resources/**').addResourceLocations(fromRoot('test/conformance/public')).setCachePeriod(60)
  }

  /** Every name but "missing" is a view that writes its name and its model as JSON. */
  configureViewResolvers (registry) {
    registry.viewResolver({ resolveViewName: view => view === 'missing' ? undefined : { render: model => ({ view, model }) } })
  }
}

export async function buildFixture () {
  const fallback = new AcceptHeaderLocaleResolver({ supportedLocales: ['en', 'de', 'zh-CN'], defaultLocale: 'en' })
  const app = Fastify()
  await app.register(cookie)
  await app.register(session, { secret: SECRET, saveUninitialized: false, cookie: { secure: false } })
  await app.register(fastifyDispatcher, {
    container: container.createChildContainer()
      .register('/legacy', Legacy)
      .register(LocaleResolver, { useValue: new CookieLocaleResolver({ cookieName: 'lang', fallback }) }),
    controllers: [Binding, Guarded, Returning, Failing, FailingWithOwnHandler, FirstAdvice, SecondAdvice, Pages, Wizard, Web],
    configurers: [Config],
    multipart: { maxFileSize: 1024, maxRequestSize: 8192 },
    contextHolders: true
  })
  return app
}
