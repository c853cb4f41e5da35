import fc from 'fast-check'

const oneOf = (...values) => fc.constantFrom(...values)
const seldom = (value, otherwise = undefined) => oneOf(otherwise, otherwise, otherwise, value)

const hook = fc.record({
  phase: oneOf('onRequest', 'preParsing', 'preValidation', 'preHandler'),
  style: oneOf('callback', 'late callback', 'async', 'late async'),
  reads: fc.boolean(),
  changes: oneOf(undefined, undefined, undefined, undefined, 'header', 'query', 'method', 'origin')
})

/** A forward or an include leads only to a later path, so there are no loops. */
export const PATHS = ['/a', '/b/{id}', '/c', '/**']

const mapping = fc.record({
  path: fc.nat(PATHS.length - 1),
  method: oneOf('GET', 'POST', 'DELETE', ['GET', 'POST'], ['GET', 'POST', 'DELETE']),
  condition: oneOf({}, {}, {}, { params: 'pick=1' }, { params: 'pick=1' }, { headers: 'x-pick' }, { produces: 'text/plain' }),
  isPublic: fc.boolean(),
  bodyLimit: oneOf(undefined, undefined, 20, 500),
  hooks: fc.array(hook, { maxLength: 2 }),
  action: oneOf('answer', 'forward', 'include'),
  steps: oneOf(1, 1, 2)
})

const request = fc.record({
  method: oneOf('GET', 'GET', 'POST', 'POST', 'POST', 'HEAD', 'DELETE', 'OPTIONS', 'PUT'),
  path: oneOf('/a', '/a', '/a', '/b/1', '/b/1', '/c', '/d', '/%61', '/a;x=1', '/b;x/%32', '/a/', '/100%', '/n/a', '/n;x/a', '/%6e/d', '/own'),
  query: oneOf('', '', '?pick=1', '?pick=1&pick=%25FF%&x=%FF%', '?pick=%31#', '?_method=DELETE', '?tenant=a'),
  header: seldom('x-pick: 1\r\n', ''),
  form: oneOf('', 'a=1', 'pick=1', '_method=DELETE', `pick=1&a=${'x'.repeat(50)}`, `a=${'x'.repeat(200)}`),
  coding: oneOf('plain', 'plain', 'chunked', 'gzip'),
  /** Which call of a hook, counted from 0, meets trouble. */
  troubleAt: fc.nat(9),
  trouble: oneOf('refuse', 'throw', 'leave', 'leave, then pass')
})

const service = fc.record({
  added: fc.array(hook, { maxLength: 2 }),
  attached: fc.array(fc.record({ hook, to: oneOf('all', 'private'), isShared: fc.boolean(), isLate: seldom(true) }), { maxLength: 3 }),
  mappings: fc.uniqueArray(mapping, { minLength: 3, maxLength: 9, selector: each => JSON.stringify([each.path, each.method, each.condition]) }),
  ownMapping: oneOf(undefined, undefined, 'sync', 'async'),
  plugins: fc.subarray(['compress', 'formbody']),
  lazy: seldom(true, false),
  hiddenMethod: fc.boolean(),
  hasNested: fc.boolean(),
  requests: fc.array(request, { minLength: 30, maxLength: 30 })
})

export const drawServices = (count, seed) => fc.sample(service, { numRuns: count, seed, unbiased: true })
