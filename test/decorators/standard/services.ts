// Compiled with no decorator flag. It prints what its requests get.
import Fastify from 'fastify'
import {
  Dependencies,
  ExceptionHandler,
  fastifyDispatcher,
  GetMapping,
  HttpStatus,
  ProblemDetail,
  RequestScope,
  RestController,
  Service,
  Value
} from 'fastify-dispatcher'
import { delay } from 'tsyringe'

@Service()
@Dependencies(Value('from', { defaultValue: 10 }), delay(() => Loans))
class Counter {
  constructor(
    public count: number,
    readonly loans: Loans
  ) {}

  dispose() {
    console.log('disposed', this.count)
  }
}

@Dependencies(Counter)
@Service()
class Loans {
  constructor(readonly counter: Counter) {}
}

class Renewals extends Loans {}

@RestController()
@RequestScope()
@Dependencies(Renewals)
class Desk {
  constructor(readonly renewals: Renewals) {}

  @GetMapping('/') count() {
    if (this.renewals.counter.count === 12) throw Object.assign(new Error('taken'), { code: '23505' })
    return ++this.renewals.counter.loans.counter.count
  }

  @ExceptionHandler({ when: error => error.code === '23505' }) taken(error: Error) {
    return ProblemDetail.forStatusAndDetail(HttpStatus.CONFLICT, error.message, { field: 'name' })
  }
}

async function main() {
  const app = Fastify().register(fastifyDispatcher, { controllers: [Desk] })
  for (let turn = 0; turn < 3; turn++) console.log((await app.inject('/')).body)
  await app.close()
}
void main()
