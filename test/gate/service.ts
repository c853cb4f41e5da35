import { setTimeout as sleep } from 'node:timers/promises'
import compress from '@fastify/compress'
import formbody from '@fastify/formbody'
import Fastify from 'fastify'
import { fastifyDispatcher, HandlerMapping, ModelAndView } from 'fastify-dispatcher'
import { container } from 'tsyringe'
import { PATHS } from './draw.js'

const BODY_LIMIT = 100
const TARGETS = ['/a', '/b/2', '/c', '/d']

const CHANGES = {
  header: ({ headers }) => (headers['x-pick'] = '1'),
  query: ({ query }) => (query.pick = '1'),
  method: ({ raw }) => (raw.method = raw.method === 'HEAD' ? 'HEAD' : 'DELETE'),
  origin: ({ headers }) => delete headers.origin
}

const stateOf = ({ method, headers, query }) => [method, headers['x-pick'], headers.origin, query.pick].join()

/** Builds a drawn service. Each hook notes its passes in the request's `visit`, and each handler checks them. */
export async function openService(drawn, visits) {
  const visitOf = request => visits.get(request.headers['x-visit'])

  function hookOf({ style, reads, changes }, name) {
    const decide = (request, reply, pass, fail) => {
      const visit = visitOf(request)
      const trouble = visit.calls++ === visit.troubleAt ? visit.trouble : undefined
      const shown = reads ? request.routeOptions.config.name : undefined
      const conclude = () => {
        if (trouble === 'throw') return fail(new Error('thrown'))
        if (trouble === 'refuse' || trouble === 'leave') return void reply.code(401).send('refused')
        CHANGES[changes]?.(request)
        visit.passes.push({ name, shown, saw: stateOf(request), leg: visit.handled.length })
        pass()
      }
      if (trouble?.startsWith('leave')) visit.leave()
      if (!trouble?.startsWith('leave') && !style.startsWith('late')) return conclude()
      visit.waits++
      void sleep(trouble?.startsWith('leave') ? 10 : 1)
        .then(conclude)
        .finally(() => visit.waits--)
    }
    return style.endsWith('async')
      ? (request, reply) => new Promise((resolve, reject) => decide(request, reply, resolve, reject))
      : (request, reply, ...rest) => decide(request, reply, () => rest.at(-1)(), rest.at(-1))
  }

  /** What must have passed before the handler of this mapping. */
  const hooksOf = ({ name, isPublic, hooks = [] }) => [
    ...hooks.map(({ reads }, index) => ({ name: `own ${index} of ${name}`, reads })),
    ...drawn.attached.flatMap(({ hook: { reads }, to, isShared }, index) =>
      to === 'private' && isPublic ? [] : [{ name: `attached ${index}${isShared ? '' : ` to ${name}`}`, reads, isShared }]
    )
  ]

  function check(request, mapping) {
    const visit = visitOf(request)
    const isFirst = visit.handled.push(mapping.name) === 1
    const fault = text => visit.faults.push(`${mapping.name} ran ${text}`)
    const passesOf = name => visit.passes.filter(pass => pass.name === name)
    for (const { name, reads, isShared } of hooksOf(mapping)) {
      // A mapping that was forecast and lost owes its hooks anew when it becomes a target.
      const isSpent = ({ leg }) => leg === 0 && visit.handled[0] !== mapping.name && (reads || !isShared)
      const passes = passesOf(name).filter(pass => (!reads || pass.shown === mapping.name) && !isSpent(pass))
      const most = isShared && !reads ? visit.handled.length : visit.handled.filter(each => each === mapping.name).length
      // A guard that two mappings share judges the request again if another hook has changed it meanwhile.
      const changes = isShared ? passes.filter(({ saw }, at) => at > 0 && saw !== passes[at - 1].saw).length : 0
      if (passes.length === 0 || passes.length > most + changes) fault(`after ${passes.length} passes of ${name}`)
    }
    for (const [index, { reads }] of drawn.added.entries()) {
      const passes = passesOf(`added ${index}`)
      if (passes.length !== 1) fault(`after ${passes.length} passes of added ${index}`)
      else if (isFirst && reads && passes[0].shown !== mapping.name) fault(`although added ${index} was shown ${passes[0].shown}`)
    }
    const limit = mapping.bodyLimit ?? (isFirst ? BODY_LIMIT : Infinity)
    if (request.body !== undefined && visit.form.length > limit) fault(`with a body over ${limit} bytes`)
    if (visit.method === 'OPTIONS') fault('for a preflight')
    if (isFirst && drawn.hasNested && /^\/(n|%6e)[/;]/.test(visit.path) !== (mapping.name === 'nested')) fault(`for ${visit.path}`)
    if (
      mapping.name === 'nested' &&
      visit.method === 'POST' &&
      !drawn.added.concat(drawn.attached.map(({ hook }) => hook)).some(({ changes }) => changes === 'method')
    ) {
      fault('by a _method that its dispatcher does not take')
    }
  }

  const routeOf = mapping => ({
    name: mapping.name,
    path: PATHS[mapping.path],
    method: mapping.method,
    ...mapping.condition,
    bodyLimit: mapping.bodyLimit,
    config: { name: mapping.name, public: mapping.isPublic },
    ...Object.fromEntries(
      mapping.hooks.map(({ phase }) => [
        phase,
        mapping.hooks.flatMap((each, index) => (each.phase === phase ? hookOf(each, `own ${index} of ${mapping.name}`) : []))
      ])
    ),
    handler(request) {
      check(request, mapping)
      const target = TARGETS[mapping.path + mapping.steps]
      if (target === undefined || mapping.action === 'answer') return 'answered'
      return mapping.action === 'forward' ? new ModelAndView(`forward:${target}`) : request.dispatch.include(target)
    }
  })

  const app = Fastify({ bodyLimit: BODY_LIMIT, forceCloseConnections: true })
  for (const name of drawn.plugins) await app.register({ compress, formbody }[name])
  drawn.added.forEach((each, index) => app.addHook(each.phase, hookOf(each, `added ${index}`)))
  const putOff = []
  drawn.attached.forEach(({ hook, to, isShared, isLate }, index) => {
    const shared = hookOf(hook, `attached ${index}`)
    app.addHook('onRoute', route => {
      const { name, public: isPublic } = route.config ?? {}
      const attach = () => (route[hook.phase] = [route[hook.phase] ?? [], isShared ? shared : hookOf(hook, `attached ${index} to ${name}`)].flat())
      if (to === 'all' || !isPublic) isLate ? putOff.push(attach) : attach() // eslint-disable-line @typescript-eslint/no-unused-expressions
    })
  })

  const root = container.createChildContainer()
  const ownHandler = request => check(request, {}) ?? 'own'
  const find = ({ query, dispatch }) => (query.tenant !== undefined || dispatch.path === '/own' ? ownHandler : undefined)
  if (drawn.ownMapping !== undefined) {
    root.register(HandlerMapping, { useValue: { order: -1, getHandler: drawn.ownMapping === 'sync' ? find : async request => find(request) } })
  }
  await app.register(fastifyDispatcher, {
    container: root,
    lazy: drawn.lazy,
    hiddenMethod: drawn.hiddenMethod,
    cors: { path: '/**', methods: '*' },
    routes: drawn.mappings.map((each, index) => routeOf({ ...each, name: `m${index}` }))
  })
  if (drawn.hasNested) {
    const nested = { name: 'nested', path: 0, method: ['GET', 'DELETE'], hooks: [], action: 'answer' }
    await app.register(fastifyDispatcher, { name: 'nested', prefix: '/n', container: container.createChildContainer(), routes: [routeOf(nested)] })
  }
  for (const attach of putOff) attach()
  await app.listen({ port: 0, host: '127.0.0.1' })
  return app
}
