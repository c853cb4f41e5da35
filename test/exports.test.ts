import { readdirSync, readFileSync } from 'node:fs'
import t from 'tap'
import ts from 'typescript'
import { fromRoot } from './support/index.js'

// Programs depend on these names. Add to the lists, and never take away.
const VALUES = `
  AcceptHeaderLocaleResolver ApplicationContext ApplicationListener ApplicationProperties Arg Args AsyncTimeoutError
  BeanPostProcessor BindingError BindingResult ContextClosedEvent ContextRefreshedEvent Controller ControllerAdvice
  Converter CookieLocaleResolver CookieThemeResolver CookieValue CrossOrigin CurrentRequest DeleteMapping Dependencies
  DispatcherError Environment ExceptionHandler FixedLocaleResolver FixedThemeResolver FlashMapManager GetMapping
  HandlerAdapter HandlerExceptionResolver HandlerExecutionChain HandlerInterceptor HandlerMapping HandlerMethod
  HandlerMethodArgumentResolver HandlerMethodReturnValueHandler HttpMessageConverter HttpStatus Locale LocaleChangeInterceptor
  LocaleContextHolder LocaleResolver MappedInterceptor MatrixVariable MediaType MessageSource MethodNotAllowedError Model
  ModelAndView ModelAttribute MultipartFile MultipartResolver NotAcceptableError Paging PatchMapping PathVariable
  PayloadTooLargeError PostMapping Principal ProblemDetail Profile PutMapping RedirectAttributes Req RequestAttribute RequestBody
  RequestContextHolder RequestHandledEvent RequestHeader RequestMapping RequestParam RequestPart RequestQuery RequestScope
  RequestToViewNameTranslator Res ResponseBody ResponseBodyAdvice ResponseEntity ResponseStatus ResponseStatusError
  RestController RestControllerAdvice Returns RouteHandler ServerSentEvent Service Session SessionAttribute SessionAttributes
  SessionLocaleResolver SessionStatus SessionThemeResolver ThemeChangeInterceptor ThemeResolver ThemeSource
  UnsupportedMediaTypeError Value ViewResolver createArgument createParameterDecorator default enumOf fastifyDispatcher mapOf
  openApiTransform route urlFor`
  .trim()
  .split(/\s+/)

const TYPES = `
  ApiVersionConfigurer AsyncSupportConfigurer FormatterRegistry
  ComponentLifecycle ContextInitializer CorsRegistry DispatchContext Dispatcher DispatcherModule DispatcherOptions
  ExplainedRequest Explanation FieldError HandlerFunction InputMessage InterceptorRegistry MappingOptions
  MethodParameter MultipartForm Pageable PropertySource RequestHandler RequestMatcher ResourceHandlerRegistry Route SortOrder Validator ValueType View
  ViewControllerRegistry ViewResolverRegistry WebMvcConfigurer`
  .trim()
  .split(/\s+/)

t.test('CommonJS and ES modules get the same values', async t => {
  const [required, imported] = [require('fastify-dispatcher'), await import('fastify-dispatcher')]
  t.same(Object.keys(required).sort(), VALUES)
  t.same(
    VALUES.filter(name => imported[name] !== required[name]),
    []
  )
  t.equal(imported.default, required.fastifyDispatcher)
})

t.test('every exported name has JSDoc, and none is typed any', async t => {
  const entry = fromRoot('dist/lib/index.d.ts')
  const program = ts.createProgram([entry], { module: ts.ModuleKind.Node16, types: [], noLib: true })
  const checker = program.getTypeChecker()
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)))
  t.same(exported.map(({ name }) => name).sort(), [...VALUES, ...TYPES].sort())
  t.same(
    exported.filter(symbol => checker.getAliasedSymbol(symbol).getDocumentationComment(checker).length === 0).map(({ name }) => name),
    []
  )

  const code = file => readFileSync(fromRoot('dist', file), 'utf8').replace(/\/\*[^]*?\*\/|"[^"\n]*"|'[^'\n]*'/g, '')
  t.same(
    readdirSync(fromRoot('dist'), { recursive: true }).filter(file => file.endsWith('.d.ts') && /\bany\b/.test(code(file))),
    []
  )
})
