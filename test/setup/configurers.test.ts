import { createParameterDecorator, GetMapping, PathVariable, ResponseEntity, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { get, sleep, start } from '../support/index.js'

class Isbn {
  constructor(readonly digits: string) {}
}
class Shelf {
  constructor(readonly name: string) {}
}

t.test('formatters, argument resolvers and return-value handlers', async t => {
  @RestController()
  class Books {
    @GetMapping('/{shelf}/{isbn}')
    find(@PathVariable('shelf') shelf: Shelf, @PathVariable('isbn') isbn: Isbn, @createParameterDecorator('User') user) {
      return new Set([shelf.name, isbn.digits, user])
    }
  }
  class WebConfig {
    addFormatters(registry) {
      registry.addConverter({ type: Shelf, expected: 'a shelf', convert: text => new Shelf(text.toUpperCase()) })
      registry.addFormatterForFieldType(Isbn, { parse: text => (/^\d+$/.test(text) ? new Isbn(text) : undefined) })
    }
    addArgumentResolvers(resolvers) {
      resolvers.add({ supportsParameter: ({ annotation }) => annotation?.kind === 'User', createResolver: () => () => 'ann' })
    }
    async addReturnValueHandlers(handlers) {
      handlers.push({ supportsReturnValue: value => value instanceof Set, handleReturnValue: value => [...value].join(' ') })
    }
  }
  const app = await start(t, { controllers: [Books], configurers: [WebConfig] })
  t.equal((await app.inject('/a/12')).body, 'A 12 ann')
  t.match((await app.inject('/a/x')).json(), { status: 400, detail: /a valid Isbn/ })
  t.same(app.logs, [])
})

t.test('message converters and exception resolvers, first or in the place given', async t => {
  const csv = { mediaTypes: ['text/csv'], write: rows => rows.join() }
  const teapot = { resolveException: () => ResponseEntity.status(418).body('tea') }
  const routes = [get('/', () => [1, 2]), get('/strict', undefined, { params: 'a' })]
  const answers = async configurer => {
    const app = await start(t, { routes, configurers: [configurer] })
    await app.dispatchers.get('dispatcher').refresh()
    const responses = await Promise.all(['/', { url: '/', headers: { accept: 'text/csv' } }, '/strict'].map(each => app.inject(each)))
    return [responses[0].body, responses[1].body, responses[2].statusCode]
  }
  const both = (verb, change) => ({
    [`${verb}MessageConverters`]: list => change(list, csv),
    [`${verb}HandlerExceptionResolvers`]: list => change(list, teapot)
  })
  t.same(await answers(both('configure', (list, each) => list.push(each))), ['1,2', '1,2', 418])
  t.same(await answers(both('extend', (list, each) => list.add(each))), ['[1,2]', '1,2', 400])
  t.same(await answers(both('extend', (list, each) => list.add(0, each))), ['1,2', '1,2', 418])
})

t.test('the async timeout and API versions', async t => {
  const app = await start(t, {
    routes: [get('/slow', () => sleep(200)), get('/', () => 'one', { version: '1' }), get('/', () => 'two', { version: '2+' })],
    configurers: [
      {
        configureAsyncSupport: configurer => configurer.setDefaultTimeout(5),
        configureApiVersioning: configurer => configurer.useRequestHeader('v').setDefaultVersion('1').addSupportedVersions('3')
      }
    ]
  })
  t.equal((await app.inject('/slow')).statusCode, 503)
  t.same([(await app.inject('/')).body, (await app.inject({ url: '/', headers: { v: '3' } })).body], ['one', 'two'])
  await t.rejects(start(t, { routes: [get('/', undefined, { version: '1' })], configurers: [] }), /Set the option apiVersion/)
  await t.rejects(start(t, { configurers: [{ configureAsyncSupport: each => each.setDefaultTimeout('5s') }] }), /must be milliseconds/)
})
