import fc from 'fast-check'

const mostly = (usual, ...others) =>
  fc.oneof({ weight: 5, arbitrary: fc.constantFrom(...usual) }, { weight: 1, arbitrary: fc.constantFrom(...others) })

const hook = mostly(['pass', 'wait'], 'refuse', 'refuse after waiting', 'refuse and go on', 'go on and refuse', 'throw')

const interceptor = fc.record({
  preHandle: mostly(['pass', 'wait'], 'stop', 'refuse', 'throw', 'reject'),
  aroundHandle: mostly(
    ['commit', 'commit slowly'],
    ...['fail to begin', 'fail to commit', 'swallow', 'answer the failure', 'answer instead', 'never', 'twice', 'not awaited', 'give up']
  ),
  postHandle: mostly(['pass', 'wait'], 'throw', 'reject'),
  afterCompletion: mostly(['pass', 'wait'], 'throw', 'reject')
})

const handler = fc.record({
  pace: mostly(['pass', 'wait'], 'throw', 'reject', 'overrun'),
  result: fc.constantFrom(
    ...['nothing', 'text', 'object', 'bytes', 'entity', 'view', 'broken view', 'redirect', 'sent', 'sent later', 'circular', 'response'],
    ...['sent and awaited', 'sent error', 'by hand'],
    ...['stream', 'missing file', 'breaking stream', 'object stream', 'endless stream', 'generator', 'endless generator', 'web stream', 'events']
  )
})

const story = fc.record({
  method: mostly(['GET', 'POST'], 'HEAD'),
  isSurrounded: fc.boolean(),
  onRequest: hook,
  preValidation: hook,
  preHandler: hook,
  onSend: fc.constantFrom('pass', 'wait'),
  interceptors: fc.tuple(interceptor, interceptor),
  nesting: fc.constantFrom('none', 'none', 'forward', 'include'),
  outer: handler,
  inner: handler,
  leaves: fc.oneof(
    { weight: 2, arbitrary: fc.constant('never') },
    {
      weight: 1,
      arbitrary: fc.constantFrom(
        'onRequest',
        'preValidation',
        'preHandler',
        'preHandle',
        'aroundHandle',
        'handler',
        'postHandle',
        'commit',
        'onSend',
        'first byte'
      )
    }
  )
})

/** Each is the stories that share one connection. */
export function drawConnections(count, seed) {
  const connection = fc.oneof(
    fc.record({ lean: fc.boolean(), wire: fc.constant('socket'), stories: fc.array(story, { minLength: 1, maxLength: 1 }) }),
    fc.record({ lean: fc.boolean(), wire: fc.constantFrom('pipelined', 'http2'), stories: fc.array(story, { minLength: 2, maxLength: 3 }) })
  )
  return fc.sample(connection, { numRuns: count, seed })
}

export const pathOf = ({ isSurrounded }, part) => (isSurrounded ? `/surrounded/${part}` : `/${part}`)
