import { ExceptionHandler, GetMapping, ProblemDetail, RestController, RestControllerAdvice } from 'fastify-dispatcher'
import t from 'tap'
import { get, start } from '../support/index.js'

class DatabaseError extends Error {}
class Wrapper extends Error {}

const coded = (code, type = Error) => Object.assign(new type('failed'), { code })
const hasCode = code => error => error.code === code
const answer = (text, condition) => ({ ...condition, handler: error => `${text} ${error.code}` })

/** Gives a function that throws its argument in a route, and gives the answer. */
async function serve(t, options) {
  let thrown
  const fail = () => {
    throw thrown
  }
  const app = await start(t, { routes: [get('/', fail)], ...options })
  const ask = async error => {
    thrown = error
    const { statusCode, body } = await app.inject('/')
    return statusCode === 200 ? body : statusCode
  }
  return Object.assign(ask, { logs: app.logs })
}

t.test('when tells errors apart, with or without a class', async t => {
  const ask = await serve(t, {
    exceptionHandlers: [answer('any', { when: hasCode('1') }), answer('database', { error: DatabaseError, when: hasCode('2') })]
  })
  t.equal(await ask(coded('1')), 'any 1')
  t.equal(await ask({ code: '1' }), 'any 1', 'also what is no Error')
  t.equal(await ask(coded('2', DatabaseError)), 'database 2')
  for (const other of [coded('2'), coded('3', DatabaseError), 'text', null]) t.equal(await ask(other), 500)
  t.equal(await ask(new Wrapper('outer', { cause: new Error('inner', { cause: coded('1') }) })), 'any 1', 'it is given the cause that matched')
})

t.test('how it ranks', async t => {
  const ask = await serve(t, {
    exceptionHandlers: [
      answer('every', { error: Error }),
      answer('class', { error: DatabaseError }),
      answer('wrapper', { error: Wrapper }),
      answer('first', { when: error => ['1', '2'].includes(error.code) }),
      answer('second', { when: hasCode('1') }),
      answer('nearer', { error: DatabaseError, when: hasCode('2') })
    ]
  })
  t.equal(await ask(coded('1', DatabaseError)), 'first 1', 'before a class alone, and in the order given')
  t.equal(await ask(coded('2', DatabaseError)), 'nearer 2', 'the nearest class among those that hold')
  t.equal(await ask(coded('3', DatabaseError)), 'class 3')
  t.equal(await ask(new Wrapper('', { cause: coded('1') })), 'wrapper undefined', "the error's own class before a cause")
  t.equal(await ask(new Error('', { cause: coded('1') })), 'first 1', 'a handler of every error hides no when')
  t.equal(await ask(new Error('', { cause: coded('3', DatabaseError) })), 'every undefined', 'but it hides a class, as in Spring')
})

t.test('a when that throws, or gives a promise, is logged and passed over', async t => {
  const ask = await serve(t, {
    exceptionHandlers: [
      answer('throws', { when: error => error.no.such }),
      answer('promises', { when: async () => true }),
      answer('rejects', { when: () => Promise.reject(new Error('late')) }),
      answer('sound', { when: hasCode('1') })
    ]
  })
  t.equal(await ask(coded('1')), 'sound 1')
  t.match(ask.logs, [{ msg: /whose when failed/, err: { message: /such/ } }, { err: { message: /gave a promise/ } }, { level: 50 }])
})

t.test('@ExceptionHandler takes it too', async t => {
  @RestControllerAdvice()
  class Advice {
    @ExceptionHandler({ when: error => error.code === '1' })
    @ExceptionHandler(Wrapper)
    either(error: DatabaseError) {
      return `either ${error.code}`
    }
    @ExceptionHandler(DatabaseError, { when: hasCode('2') }) listed() {
      return 'listed'
    }
    @ExceptionHandler({ error: DatabaseError, when: hasCode('3') }) named() {
      return 'named'
    }
  }
  @RestController()
  class Users {
    @GetMapping('/') create() {
      throw coded('1')
    }
    @ExceptionHandler({ when: hasCode('1') }) taken() {
      throw ProblemDetail.forStatus(409)
    }
  }
  const ask = await serve(t, { controllers: [Advice] })
  const errors = [coded('1'), coded('9', Wrapper), coded('2', DatabaseError), coded('3', DatabaseError), coded('2'), coded('9', DatabaseError)]
  const answers = []
  for (const error of errors) answers.push(await ask(error))
  t.same(answers, ['either 1', 'either 9', 'listed', 'named', 500, 500])
  t.equal((await (await start(t, { controllers: [Advice, Users] })).inject('/')).statusCode, 409, "the controller's own come first")
})

t.test('a mistake in it is named', async t => {
  await t.rejects(start(t, { exceptionHandlers: [{ handler() {} }] }), /exceptionHandlers\[0\]\.error must be a class, unless there is a when/)
  await t.rejects(start(t, { exceptionHandlers: [{ when: '23505', handler() {} }] }), /when must be a function/)
  t.throws(() => ExceptionHandler({ wen: () => true }), /Did you mean 'when'/)
  t.throws(() => ExceptionHandler({ when: () => true }, Error), /\[0\] must be a function/)
})
