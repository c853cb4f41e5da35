import {
  BeanPostProcessor,
  ControllerAdvice,
  Converter,
  CookieLocaleResolver,
  CrossOrigin,
  ExceptionHandler,
  FixedLocaleResolver,
  GetMapping,
  HttpMessageConverter,
  LocaleChangeInterceptor,
  LocaleResolver,
  MultipartResolver,
  Profile,
  RequestHeader,
  RequestScope,
  ResponseBody,
  ResponseStatus,
  RestController,
  RestControllerAdvice,
  SessionAttributes,
  Value
} from 'fastify-dispatcher'
import t from 'tap'
import { fromRoot, get, start } from '../support/index.js'
import { controllerWith } from '../support/probes.js'

const preHandle = () => true

/** A controller with one more decorator: on the class, or on a member. */
function decorated(decorate, member?) {
  @RestController()
  class Books {
    @GetMapping() list() {}
    helper() {}
  }
  decorate(...(member === undefined ? [Books] : [Books.prototype, member]))
  return { controllers: [Books] }
}

@Profile('dev')
class FakeMailer {}
@RestController()
class Mailing {
  constructor(readonly mailer: FakeMailer) {}
}
@RestController()
class Misspelt {
  constructor(@Value('a', { defaultValue: 1, typ: 'integer' }) readonly a) {}
}
const [Scoped] = decorated(RequestScope()).controllers

const IDLE = [
  [{ configurers: [{ configurePathMatch() {} }] }, /has configurePathMatch\(\), which is never called\. Use the option prefix/],
  [{ configurers: [{ addCorsMapping() {} }] }, /Did you mean 'addCorsMappings'/],
  [{ configurers: [{ addFilters() {} }] }, /addFilters\(\).*Its methods are/],
  [{ configurers: [{}] }, /configurer 'anonymous' has no effect/],
  [{ configurers: [{ configureAsyncSupport: each => each.setTaskExecutor({}).setDefaultTimeout(5) }] }, /calls setTaskExecutor\(\)/],
  [{ configurers: [{ addFormatters: registry => registry.addConverter(Number) }] }, /'Number' of addFormatters\(\)/],
  [{ configurers: [{ addArgumentResolvers: list => list.push({ resolveArgument() {} }) }] }, /has createResolver\(\)/],
  [{ asyncTimeout: 9, configurers: [{ configureAsyncSupport: each => each.setDefaultTimeout(5) }] }, /asyncTimeout has no effect/],
  [{ interceptors: [{ intercept() {} }] }, /interceptor 'interceptors\[0\]' has no effect/],
  [{ interceptors: [{ interceptor: { preHandle }, exclude: '/a, /b' }] }, /'\/a, \/b' is more than a path/],
  [{ prefix: '/api', interceptors: [{ interceptor: { preHandle }, exclude: '/api/login' }] }, /relative to the prefix.*Write '\/login'/],
  [{ cors: [{ path: '/**' }, { path: '/api/**', origins: 'https://a.example' }] }, /'\/api\/\*\*' has no effect, because '\/\*\*' comes first/],
  [{ cors: { path: '/**', origins: 'https://a.example', allowCredentials: true, exposedHeaders: '*' } }, /List the names/],
  [{ interceptors: [new LocaleChangeInterceptor({ paramName: 'lang' })] }, /name as a string/],
  [{ flash: { timeout: 1 } }, /flash has no effect\. Register @fastify\/session/],
  [{ themes: { dark: {} } }, /themes has no effect/],
  [{ messages: new Map() }, /in place of the Map/],
  [{ multipart: { maxFiles: 1 }, provide: [[MultipartResolver, { resolveMultipart() {} }]] }, /multipart has no effect/],
  [{ viewControllers: [{ path: '/', view: 'a', redirect: '/b' }] }, /Keep view or redirect/],
  [{ resources: { path: '/**', locations: fromRoot('docs'), cachePeriod: 1, cacheControl: 'private' } }, /cachePeriod/],
  [{ exceptionHandlers: [{ error: () => true, handler() {} }] }, /exceptionHandlers\[0\] has no effect/],
  [{ routes: [get('/', undefined, { method: 'TRACE' })] }, /Set the option dispatchTraceRequest/],
  [{ routes: [get('/', undefined, { schema: { responses: {}, summary: 'a', tags: [] } })] }, /Did you mean 'response'/],
  [{ routes: [get('/', undefined, { schema: { type: 'object', properties: {} } })] }, /Put it under a part/],
  [{ provide: [[Converter, { expected: 'an ISBN', convert() {} }]] }, /Converter of an ISBN has no effect/],
  [{ provide: [[HttpMessageConverter, { mediaTypes: ['text/csv'], parse() {} }]] }, /Give it read\(\) or write\(\)/],
  [{ provide: [[BeanPostProcessor, { postProcess() {} }]] }, /BeanPostProcessor 'anonymous' has no effect/],
  [{ provide: [[LocaleResolver, new CookieLocaleResolver({ cookie: { httponly: true } })]] }, /Did you mean 'httpOnly'/],
  [{ provide: [[LocaleResolver, new CookieLocaleResolver({ cookie: { sameSite: 'none' } })]] }, /Add secure: true/],
  [{ provide: [[LocaleResolver, new CookieLocaleResolver({ defaultLocale: 'de', fallback: new FixedLocaleResolver('fr') })]] }, /defaultLocale/],
  [{ controllers: [Mailing] }, /FakeMailer is injected although its @Profile does not hold/],
  [{ controllers: [Misspelt] }, /Did you mean 'type'/],
  [{ controllers: [new Scoped()] }, /@RequestScope on Books has no effect/],
  [decorated(CrossOrigin(), 'helper'), /@CrossOrigin on Books\.helper has no effect/],
  [decorated(ResponseStatus(201), 'helper'), /@ResponseStatus on Books\.helper/],
  [decorated(ResponseBody(), 'helper'), /@ResponseBody on Books\.helper/],
  [decorated(SessionAttributes('a'), 'list'), /@SessionAttributes on Books\.list has no effect\. Put it on the class/],
  [decorated(RequestScope(), 'list'), /@RequestScope on Books\.list/],
  [decorated(Value('a'), 'field'), /Put it on a parameter of the constructor/],
  [decorated(ExceptionHandler(Error)), /@ExceptionHandler on Books has no effect/],
  [decorated(ControllerAdvice({ assignableTypes: [] })), /List assignableTypes/],
  [decorated(GetMapping({ path: '/a', method: 'POST' }), 'helper'), /Use @RequestMapping/]
]

t.test('a setting that can have no effect gets one warning, which says what to write', async t => {
  for (const [options, msg] of IDLE) {
    const app = await start(t, options)
    await app.dispatchers.get('dispatcher').refresh()
    t.match(app.logs, { length: 1, 0: { level: 40, msg } }, String(msg))
  }
})

t.test('where that would leave a guard off, the start fails', async t => {
  class Base {
    preHandler() {}
  }
  for (const [options, message] of [
    [{ configurers: [{ addInterceptor() {} }] }, /Did you mean 'addInterceptors'/],
    [{ configurers: [{ preHandle }] }, /List that in the option interceptors/],
    [{ configurers: [{ interceptors: [{ preHandle }] }] }, /List that in the option interceptors/],
    [{ interceptors: [{ onRequest() {} }] }, /has 'onRequest'\. Did you mean 'preHandle'/],
    [{ interceptors: [class Heir extends Base {}] }, /'Heir' has 'preHandler'/],
    [{ interceptors: [{ interceptor: { preHandle }, include: '/a/**,/b/**' }] }, /would not guard what it includes/],
    [{ prefix: '/api', routes: [get('/admin')], interceptors: [{ interceptor: { preHandle }, include: '/api/admin' }] }, /Write '\/admin'/]
  ]) {
    await t.rejects(start(t, options), message)
  }
})

t.test("a configurer's helpers are no mistake, nor is a comma in a regex", async t => {
  class WebConfig {
    addInterceptors(registry) {
      this.addLogin(registry)
    }
    addLogin(registry) {
      registry.addInterceptor({ preHandle }).addPathPatterns('/{id:[^,/]+}')
    }
  }
  t.same((await start(t, { configurers: [WebConfig] })).logs, [])
})

t.test("repeated decorators add up, and an advice's own members count", async t => {
  @RestControllerAdvice()
  class Late {
    beforeBodyWrite = body => `${body} late`
    @ExceptionHandler(RangeError) @ExceptionHandler(TypeError) either() {
      return 'handled'
    }
  }
  @RestControllerAdvice()
  class Early {
    order = 1
    beforeBodyWrite(body) {
      return `${body} early`
    }
  }
  const routes = [RangeError, TypeError].map(Thrown => get(`/${Thrown.name}`, () => Promise.reject(new Thrown())))
  const app = await start(t, { controllers: [Late, Early], routes })
  for (const url of ['/RangeError', '/TypeError']) t.equal((await app.inject(url)).body, 'handled early late')
})

t.test('a placeholder where none is read gets a warning', async t => {
  const app = await start(t, {
    multipart: { location: '${uploads}' },
    viewControllers: [{ path: '/old', redirect: '${home}' }],
    controllers: [controllerWith('/', RequestHeader('${name}', 'string'))]
  })
  t.equal(app.logs.filter(({ msg }) => /^The placeholder .* has no effect/.test(msg)).length, 3)
})
