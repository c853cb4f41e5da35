import {
  Arg,
  Args,
  BindingResult,
  Controller,
  GetMapping,
  ModelAttribute,
  MultipartFile,
  PostMapping,
  RedirectAttributes,
  ViewResolver
} from 'fastify-dispatcher'
import t from 'tap'
import { FORM, get, MULTIPART, multipart, post, posted, start, visitor, withSession } from '../support/index.js'

const KEY = 'fastify-dispatcher.flash'
const type = {
  name: 'string',
  born: 'date',
  tame: 'boolean',
  tags: ['string'],
  newPassword: 'string',
  passenger: 'string',
  iban: 'string',
  photo: MultipartFile
}
const FIELDS = ['name', 'born', 'tame', 'tags', 'newPassword']

async function visiting(t, attribute) {
  @Controller()
  class Pets {
    @ModelAttribute('pet') pet() {
      return { name: 'Rex', tame: true }
    }
    @PostMapping('/pets') @Args(ModelAttribute('pet', { type }), Arg(BindingResult), Arg(RedirectAttributes)) save(_pet, result, to) {
      to.addFlashAttribute(attribute, result.omitValues('iban'))
      return result.getFieldValue('next') === 'taken' ? 'redirect:/taken' : 'redirect:/form'
    }
    @GetMapping('/form') form() {
      return 'form'
    }
    @GetMapping('/taken') @Args(ModelAttribute('pet', { type, binding: false }), Arg(BindingResult)) taken(_pet, result) {
      result.reject('late')
      return 'form'
    }
  }
  const render = ({ bindingResults, ...model }) => ({
    errors: bindingResults?.pet.getFieldErrors(),
    values: FIELDS.map(field => bindingResults?.pet.getFieldValue(field)),
    pet: model.pet,
    isAttribute: model.errors instanceof BindingResult && [...model.errors].length
  })
  const routes = [
    get('/stored', request => request.session.get(KEY) ?? {}),
    post('/stored', request => request.session.set(KEY, request.body)),
    get('/flash', request => request.dispatch.flash.input)
  ]
  return visitor(
    await start(t, { controllers: [Pets], routes, before: withSession, provide: [[ViewResolver, { resolveViewName: () => ({ render }) }]] })
  )
}

const TYPED = 'name=+Tom&born=soon&_tame=on&tags=a&tags=b&newPassword=hunter2&passenger=Ada&iban=DE1&_csrf=c&other=o'

t.test('a BindingResult crosses a redirect, once', async t => {
  const visit = await visiting(t, 'errors')
  await visit('/pets', posted('/pets', FORM, TYPED))
  const { version, maps } = (await visit('/stored')).json()
  t.equal(version, 2)
  t.strictSame(maps[0].results, {
    errors: { form: 'pet', values: { name: ' Tom', born: 'soon', tame: 'false', tags: ['a', 'b'], passenger: 'Ada' } }
  })
  t.notMatch(JSON.stringify(maps), /hunter2|DE1/)

  const page = (await visit('/form')).json()
  t.match(page, { errors: [{ field: 'born', code: 'typeMismatch', rejectedValue: 'soon' }], isAttribute: 1 })
  t.strictSame(page.values, [' Tom', 'soon', 'false', ['a', 'b'], null])
  t.equal((await visit('/form')).json().errors, undefined)
})

t.test("under the form's own name, and for a method that takes the form", async t => {
  const visit = await visiting(t, 'pet')
  await visit('/pets', posted('/pets', MULTIPART, multipart(['born', 'soon'], ['next', 'taken'], ['photo', 'bytes', 'a.png'])))
  t.strictSame((await visit('/stored')).json().maps[0].results.pet.values, { born: 'soon' })
  t.match((await visit('/taken')).json(), { pet: { name: 'Rex' }, errors: [{ field: 'born' }, { code: 'late' }], values: ['Rex', 'soon'] })
})

t.test('both versions keep opening', async t => {
  const visit = await visiting(t, 'errors')
  const errors = [{ field: 'born', code: 'typeMismatch', message: 'must be a date' }]
  const map = { path: null, params: [], expiresAt: Date.now() + 60_000, attributes: { errors, notice: 'Hi' } }
  const store = payload => visit('/stored', { method: 'POST', payload })
  await store({ version: 1, maps: [map] })
  t.strictSame((await visit('/flash')).json(), map.attributes)
  await store({ version: 2, maps: [{ ...map, results: { errors: { form: 'pet', values: { born: 'soon' } } } }] })
  t.match((await visit('/form')).json(), { errors, values: [null, 'soon'] })
  await store({ version: 2, maps: [{ ...map, results: { errors: null, notice: { values: {} } } }] })
  t.strictSame((await visit('/flash')).json(), map.attributes, 'a damaged result leaves its attribute')
})
