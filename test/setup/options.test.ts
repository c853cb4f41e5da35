import { DispatcherError, HandlerMapping, HttpMessageConverter } from 'fastify-dispatcher'
import t from 'tap'
import { inject, injectable } from 'tsyringe'
import { get, start } from '../support/index.js'

@injectable()
class NeedsMailer {
  constructor(@inject('mailer') readonly mailer) {}
}

const withRoute = more => ({ routes: [get('/', undefined, more)] })
const withPath = path => withRoute({ path })

const MISTAKES = [
  [{ interceptor: [] }, /options has no option 'interceptor'\. Did you mean 'interceptors'\?/],
  [{ somethingElse: 1 }, /no option 'somethingElse'\. The options are: routes, /],
  [{ routes: {} }, /options\.routes must be a list/],
  [{ asyncTimeout: '5s' }, /asyncTimeout must be milliseconds/],
  [{ multipart: { maxFilesize: 1 } }, /Did you mean 'maxFileSize'/],
  [{ contextContainer: {} }, /must be a tsyringe container/],
  [{ prefix: '/:tenant' }, /prefix '\/:tenant' must be plain text/],
  [{ apiVersion: {} }, /needs a header, a query or a pathSegment/],
  [withRoute({ methods: 'GET' }), /routes\[0\] has no option 'methods'\. Did you mean 'method'/],
  [withRoute({ handler: 'name' }), /routes\[0\]\.handler must be a function/],
  [withRoute({ method: 'GTE' }), /has the method GTE/],
  [withRoute({ params: '=1' }), /has the expression '=1'/],
  [withRoute({ consumes: 'json' }), /'json', which is no media type/],
  [withRoute({ version: '1' }), /Set the option apiVersion/],
  [withRoute({ version: 'one' }), /has the version 'one'/],
  [withRoute({ schema: { querystring: { type: 'nothing' } } }), /querystring schema of GET \/ does not compile/],
  [withRoute({ schema: { response: { type: 'object' } } }), /Nest it under a status/],
  [withPath([]), /empty list of paths/],
  [withPath('/books/{id'), /'\/books\/{id' has a '{' with no '}'/],
  [withPath('/books/id}'), /has a '}' with no '{'/],
  [withPath('/books/:id'), /Write {id} in place of :id/],
  [withPath('/{}'), /variable named ''/],
  [withPath('/{a}/{a}'), /variable 'a' twice/],
  [withPath('/{a:}'), /no regex/],
  [withPath('/{a:[}'), /regex that needs mending/],
  [withPath('/x{*rest}'), /a segment of its own/],
  [{ routes: [get('/a', function one() {}), get('/a', function two() {})] }, /GET \/a of 'two' is a duplicate: 'one'/],
  [{ interceptors: [{ interceptor: {}, includes: '/a' }] }, /Did you mean 'include'/],
  [{ interceptors: [{ interceptor: {}, exclude: '/{' }] }, /path pattern '\/{'/],
  [{ interceptors: [{ prehandle() {} }] }, /has 'prehandle'\. Did you mean 'preHandle'/],
  [
    {
      interceptors: [
        class Guard {
          preHandler() {}
        }
      ]
    },
    /'Guard' has 'preHandler'/
  ],
  [{ interceptors: [{ preHandle() {}, include: '/a' }] }, /Write { interceptor, include }/],
  [{ interceptors: [() => true] }, /must be an object with hooks/],
  [{ interceptors: ['number'], provide: [['number', 1]] }, /must be an object with hooks/],
  [{ interceptors: ['missing'] }, /Cannot resolve 'missing'/],
  [{ interceptors: [NeedsMailer] }, /Cannot resolve 'NeedsMailer'[^]*mailer[^]*Register what is missing/],
  [{ urlMap: { handlers: { '/a': { run() {} } } } }, /No HandlerAdapter supports the handler '\/a'/],
  [{ urlMap: [{ defaultHandler() {} }, { defaultHandler() {} }] }, /more than one defaultHandler/],
  [{ viewControllers: [{ path: '/a' }, { path: '/a' }] }, /'\/a' is mapped twice/],
  [{ exceptionHandlers: [{ error: [Error, Error], handler() {} }] }, /two exception handlers for Error/],
  [{ provide: [[HandlerMapping, {}]] }, /HandlerMapping 'anonymous' has no getHandler\(\)/],
  [{ provide: [[HttpMessageConverter, { read() {} }]] }, /needs valid mediaTypes/],
  [{ resources: { path: '/**', locations: 'no/such/folder' } }, /'no\/such\/folder' is no folder/],
  [{ views: { suffix: '.eta' } }, /Install @fastify\/view/],
  [{ synchronizeOnSession: true }, /Register @fastify\/session/],
  [{ messages: { German: {} } }, /locale 'German' is no language tag/],
  [{ cors: { path: '/**', allowCredentials: true } }, /credentials from the origin '\*'/],
  [withRoute({ cors: { origins: '*', allowCredentials: true } }), /credentials from the origin '\*'/],
  [{ configurers: [{ addResourceHandlers: registry => registry.addResourceHandler('/**') }] }, /configurers\.resources\[0\]\.locations/]
]

t.test('a mistake stops the start, with a coded error that names it', async t => {
  for (const [options, message] of MISTAKES) {
    const error = await start(t, options).then(
      () => new Error('it started'),
      error => error
    )
    t.match(error, { message, code: /^DISPATCHER_[A-Z_]+$/ }, String(message))
    t.ok(error instanceof DispatcherError)
  }
})

t.test("Fastify's own register options pass", async t => {
  const app = await start(t, { logLevel: 'info', routes: [get('/')] })
  await app.inject('/')
  t.ok(app.logs.some(({ msg }) => msg === 'incoming request'))
})
