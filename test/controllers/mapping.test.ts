import {
  Arg,
  Controller,
  ControllerAdvice,
  createParameterDecorator,
  DeleteMapping,
  ExceptionHandler,
  GetMapping,
  HandlerMethod,
  HandlerMethodArgumentResolver,
  HandlerMethodReturnValueHandler,
  Model,
  ModelAndView,
  ModelAttribute,
  PatchMapping,
  PathVariable,
  PostMapping,
  PutMapping,
  Req,
  RequestMapping,
  RequestParam,
  Res,
  ResponseBody,
  ResponseBodyAdvice,
  ResponseEntity,
  ResponseStatus,
  RestController,
  RestControllerAdvice,
  ViewResolver
} from 'fastify-dispatcher'
import t from 'tap'
import { get, jsonViews, sleep, start } from '../support/index.js'

t.test('class and method conditions combine', async t => {
  @RestController()
  @RequestMapping({ path: ['/a', 'b/*'], params: 'key', produces: 'text/csv', method: 'POST', config: { outer: 1, both: 1 } })
  class Combined {
    @PutMapping({ path: ['x', '/y/'], params: '!debug', headers: 'x-k', produces: 'text/html', config: { both: 2 } }) one(@Req() request) {
      return JSON.stringify(request.dispatch.config)
    }
    @PatchMapping() @DeleteMapping('/z') two() {}
  }
  const app = await start(t, { controllers: [Combined] })
  const one = path => `POST,PUT ${path} params !debug, key; headers x-k; produces text/html Combined.one -`
  t.same(
    app.dispatchers
      .get('dispatcher')
      .printMappings()
      .split('\n')
      .slice(1)
      .map(row => row.replace(/ +/g, ' ')),
    [
      ...['/a/x', '/a/y/', '/b/x', '/b/y/'].map(one),
      ...['POST,PATCH /a', 'POST,PATCH /b/*', 'POST,DELETE /a/z', 'POST,DELETE /b/z'].map(
        start => `${start} params key; produces text/csv Combined.two -`
      )
    ]
  )
  t.equal((await app.inject({ method: 'POST', url: '/b/x?key', headers: { 'x-k': '1' } })).body, '{"outer":1,"both":2}')
})

t.test('two controllers inherit from one base', async t => {
  abstract class Crud {
    @GetMapping('/{id}') find(@PathVariable('id') id: number) {
      return [this.constructor.name, id]
    }
    @GetMapping('/count') count() {
      return 0
    }
  }
  @RestController()
  @RequestMapping('/books')
  class Books extends Crud {
    override find(id: number) {
      return ['overridden', id]
    }
    @GetMapping('/total') override count() {
      return 7
    }
  }
  @RestController()
  @RequestMapping('/authors')
  class Authors extends Crud {}
  const app = await start(t, { controllers: [Books, new Authors()] })
  const answers = await Promise.all(
    ['/books/1', '/authors/2', '/books/total', '/authors/count', '/books/count'].map(async url => (await app.inject(url)).json())
  )
  t.match(answers, [['overridden', 1], ['Authors', 2], 7, 0, { status: 400 }])
})

t.test("an interceptor reads the class, the method and users' metadata", async t => {
  const RequiresRole = role => Reflect.metadata('role', role)
  @RestController()
  @RequiresRole('member')
  class Loans {
    @GetMapping('/list') list() {}
    @GetMapping('/purge') @RequiresRole('admin') purge() {}
  }
  const seen = []
  const app = await start(t, {
    controllers: [Loans],
    interceptors: [
      {
        preHandle: (_request, _reply, handler) =>
          seen.push([handler instanceof HandlerMethod, handler.beanType, handler.methodName, handler.getMetadata('role')]) > 0
      }
    ]
  })
  await app.inject('/list')
  await app.inject('/purge')
  t.strictSame(seen, [
    [true, Loans, 'list', 'member'],
    [true, Loans, 'purge', 'admin']
  ])
})

t.test("what a page controller's method may return", async t => {
  @Controller()
  class Pages {
    @ModelAttribute() async site() {
      return sleep(1, 'library')
    }
    @ModelAttribute() fill(model: Model) {
      model.addAttribute('filled', true)
    }
    @GetMapping('/attributes') attributes() {
      return { extra: 1 }
    }
    @GetMapping('/model') model(model: Model) {
      return model
    }
    @GetMapping('/view') view() {
      return { render: model => model.site }
    }
    @GetMapping('/body') @ResponseBody() body(model: Model) {
      return model.getAttribute('site')
    }
    @GetMapping('/entity') entity() {
      return ResponseEntity.ok('entity')
    }
    @GetMapping('/by-hand') byHand(@Res() reply) {
      reply.code(202)
    }
    @GetMapping('/status') @ResponseStatus(204) status() {}
    @GetMapping('/reason') @ResponseStatus(410, 'withdrawn') reason() {}
    @GetMapping('/moved') @ResponseStatus(301) moved() {
      return 'redirect:/model'
    }
  }
  const app = await start(t, { controllers: [Pages], provide: [[ViewResolver, jsonViews]] })
  const expected = {
    '/attributes': [200, '{"view":"attributes","model":{"site":"library","filled":true,"extra":1}}'],
    '/model': [200, '{"view":"model","model":{"site":"library","filled":true}}'],
    '/view': [200, 'library'],
    '/body': [200, 'library'],
    '/entity': [200, 'entity'],
    '/by-hand': [202, ''],
    '/status': [204, ''],
    '/reason': [410, '{"type":"about:blank","title":"Gone","status":410,"detail":"withdrawn","instance":"/reason"}'],
    '/moved': [301, '']
  }
  for (const [url, answer] of Object.entries(expected)) t.same(await app.inject(url).then(({ statusCode, body }) => [statusCode, body]), answer, url)
})

t.test('advice has a scope, and serves routes too', async t => {
  class Missing extends Error {}
  class Admin {}
  @RestController()
  class Users extends Admin {
    @GetMapping('/users') list(model: Model) {
      return model.asMap()
    }
    @GetMapping('/users/x') fail() {
      throw new Error('outer', { cause: new Missing('user') })
    }
  }
  @RestController()
  class Books {
    @GetMapping('/books/x') fail() {
      throw new Missing('book')
    }
  }
  @RestControllerAdvice({ order: 1, assignableTypes: [Admin] })
  class AdminAdvice {
    @ModelAttribute('area') area() {
      return 'admin'
    }
    @ExceptionHandler() @ResponseStatus(404) async missing(error: Missing, @Req() request) {
      return `${error.message} at ${request.url}`
    }
    supports(handler) {
      return handler.methodName === 'list'
    }
    async beforeBodyWrite(body) {
      return { data: body }
    }
  }
  @ControllerAdvice()
  class AllAdvice {
    @ExceptionHandler(Missing) missing(@Arg(Model) model, error) {
      return new ModelAndView('missing', model.addAttribute('what', error.message).asMap(), 404)
    }
  }

  const app = await start(t, {
    controllers: [AllAdvice, AdminAdvice, Users, Books],
    routes: [
      get('/route/x', () => {
        throw new Missing('route')
      }),
      get('/route', () => 'secret')
    ],
    provide: [
      [ViewResolver, jsonViews],
      [ResponseBodyAdvice, { beforeBodyWrite: body => (body === 'secret' ? undefined : body) }]
    ]
  })
  t.same(await Promise.all(['/users', '/users/x', '/books/x', '/route/x', '/route'].map(async url => (await app.inject(url)).body)), [
    '{"data":{"area":"admin"}}',
    'user at /users/x',
    '{"view":"missing","model":{"what":"book"}}',
    '{"view":"missing","model":{"what":"route"}}',
    ''
  ])
})

t.test('argument resolvers and return-value handlers from the container', async t => {
  const Header = name => createParameterDecorator('Header', name)
  class User {
    constructor(readonly name) {}
  }
  class Page {
    constructor(readonly items) {}
  }
  @RestController()
  class Custom {
    @GetMapping() list(user: User, @Header('x-a') a, @RequestParam('b', String) b) {
      return new Page([user.name, a, b])
    }
  }
  const app = await start(t, {
    controllers: [Custom],
    provide: [
      [HandlerMethodArgumentResolver, { supportsParameter: ({ type }) => type === User, createResolver: () => async () => new User('ada') }],
      [
        HandlerMethodArgumentResolver,
        {
          supportsParameter: ({ annotation }) => annotation?.kind === 'Header',
          createResolver:
            ({ annotation }) =>
            request =>
              request.headers[annotation.name]
        }
      ],
      [
        HandlerMethodReturnValueHandler,
        { supportsReturnValue: value => value instanceof Page, handleReturnValue: page => ResponseEntity.ok(page.items).header('x-total', 3) }
      ]
    ]
  })
  t.match(await app.inject({ url: '/?b=2', headers: { 'x-a': '1' } }), { body: '["ada","1","2"]', headers: { 'x-total': '3' } })
})

t.test('mistakes in the decorators', async t => {
  await t.rejects(start(t, { controllers: [class Bare {}] }), /Bare needs @Controller/)
  @RestController()
  class Vague {
    @ExceptionHandler() on(_error) {}
  }
  await t.rejects(start(t, { controllers: [Vague] }), /Vague\.on needs its error class/)
  t.throws(() => {
    class Typo {
      @PostMapping({ consume: 'text/csv' }) save() {}
    }
    return Typo
  }, /Typo\.save has no option 'consume'\. Did you mean 'consumes'/)
  t.throws(() => {
    class Static {
      @GetMapping() static find() {}
    }
    return Static
  }, /is static/)
  t.throws(() => RequestParam({ required: false }), /needs a name/)
  t.throws(() => RequestParam('n', { default: 1 }), /has no option 'default'/)
  t.throws(() => GetMapping()(() => {}, { kind: 'method' }), /experimentalDecorators/)
})
