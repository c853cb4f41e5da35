// Compiled with each kind of decorators. It prints what its requests get.
import Fastify, { type FastifyReply, type FastifyRequest } from 'fastify'
import { CurrentRequest, Dependencies, fastifyDispatcher, GetMapping, RequestMapping, RequestScope, RestController, Value } from 'fastify-dispatcher'

const hooks: string[] = []

async function login(request: FastifyRequest, reply: FastifyReply) {
  hooks.splice(0, Infinity, 'base')
  if (!request.url.includes('key')) await reply.code(401).send()
}

class Catalogue {
  title = 'Dune'
}

@Dependencies(Catalogue, Value('days', { defaultValue: 14 }))
class Loans {
  constructor(
    readonly catalogue: Catalogue,
    readonly days: number
  ) {}
}

class ShortLoans extends Loans {
  readonly isShort = true
}

@RequestScope()
@Dependencies(CurrentRequest)
class Basket {
  constructor(readonly request: FastifyRequest) {}
}

class GiftBasket extends Basket {}

@RestController()
@RequestScope()
@RequestMapping({ path: '/base', onRequest: login, config: { role: 'admin', area: 'base' } })
@Dependencies(GiftBasket, GiftBasket, ShortLoans)
class Base {
  visits = 0

  constructor(
    readonly basket: GiftBasket,
    readonly again: GiftBasket,
    readonly loans: ShortLoans
  ) {}

  @GetMapping() show(): unknown {
    return [this.basket.request.url, ++this.visits]
  }
}

class Undecorated extends Base {}

@RestController()
@RequestMapping({ path: '/shelves', onRequest: async () => void hooks.push('own'), config: { area: 'shelf' } })
class Shelves extends Undecorated {
  override show() {
    const { basket, again, loans } = this
    const { role, area } = basket.request.dispatch.config
    return [hooks, role, area, ++this.visits, basket === again, basket.request.url, loans.days, loans.catalogue.title]
  }
}

async function main() {
  const app = Fastify().register(fastifyDispatcher, { controllers: [Shelves, Undecorated] })
  for (const url of ['/shelves', '/shelves?key=1', '/shelves?key=2', '/base', '/base?key=3', '/base?key=4']) {
    const { statusCode, body } = await app.inject(url)
    console.log(`${statusCode} ${body}`.trim())
  }
}
void main()
