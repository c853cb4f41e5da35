// Compiled by tsc, tsx and esbuild with no decorator flag. It prints what its requests get.
import Fastify from 'fastify'
import {
  Arg,
  Args,
  Controller,
  ControllerAdvice,
  CrossOrigin,
  CurrentRequest,
  Dependencies,
  ExceptionHandler,
  fastifyDispatcher,
  GetMapping,
  Model,
  ModelAttribute,
  PathVariable,
  Profile,
  RequestMapping,
  RequestParam,
  RequestScope,
  ResponseBody,
  ResponseStatus,
  RestController,
  Value
} from 'fastify-dispatcher'

class Catalogue {
  title = 'Dune'
}

@ResponseStatus(410)
class Gone extends Error {}

abstract class Listing {
  @GetMapping('/count') count() {
    return 1
  }
}

@RestController()
@RequestMapping('/books')
@Dependencies(Catalogue, Value('days', { defaultValue: 14 }))
class Books extends Listing {
  constructor(
    readonly catalogue: Catalogue,
    readonly days: number
  ) {
    super()
  }

  @GetMapping('/{id}')
  @CrossOrigin()
  @Args(PathVariable('id', 'integer'), RequestParam('tags', { type: ['string'], required: false }))
  find(id: number, tags: string[] | undefined) {
    if (id === 0) throw new Gone()
    if (id === 1) throw new RangeError('low')
    return [id, tags, this.catalogue.title, this.days]
  }

  @GetMapping('/arrow') @ResponseStatus(202) @Args(RequestParam('n', 'int64')) arrow = (n: bigint) => n + 1n
}

@Dependencies(CurrentRequest)
@Controller()
@RequestScope()
class Pages {
  constructor(readonly request: { url: string }) {}

  @ModelAttribute('site') site() {
    return 'library'
  }

  @GetMapping('/page') @ResponseBody() @Args(Arg(Model)) page(model: Model) {
    return [this.request.url, model.getAttribute('site')]
  }
}

@ControllerAdvice()
@Profile('!never')
class Advice {
  @ExceptionHandler(RangeError) @ResponseBody() low(error: RangeError) {
    return error.message
  }
}

async function main() {
  const app = Fastify().register(fastifyDispatcher, { controllers: [Books, Pages, Advice] })
  for (const url of ['/books/7?tags=a,b', '/books/count', '/books/arrow?n=1', '/books/1', '/page']) {
    const { statusCode, body } = await app.inject(url)
    console.log(statusCode, body)
  }
  console.log((await app.inject('/books/0')).statusCode)
}
void main()
