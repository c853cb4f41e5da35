import { Arg, BindingResult, ModelAttribute, PostMapping, RestController } from 'fastify-dispatcher'
import { FORM, posted, start } from './index.js'

/** A controller whose one method has these parameter decorators and no emitted types. It keeps its last arguments. */
export function controllerWith(path, ...decorators) {
  class Probe {
    static received
    take(...args) {
      Probe.received = args
    }
  }
  decorators.forEach((decorate, index) => decorate(Probe.prototype, 'take', index))
  PostMapping(path)(Probe.prototype, 'take')
  RestController()(Probe)
  return Probe
}

/** Gives a function from a request to the argument that it became, or to its status. */
export async function binding(t, decorator, { path = '/**', ...options } = {}) {
  const Probe = controllerWith(path, decorator)
  const app = await start(t, { controllers: [Probe], ...options })
  return async request => {
    const { statusCode } = await app.inject({ method: 'POST', ...(typeof request === 'string' ? { url: request } : request) })
    return statusCode === 200 ? Probe.received[0] : `${statusCode}`
  }
}

/** Gives a function that submits a form onto an entity, and gives what the method was called with, or the problem. */
export async function formOnto(t, options, { takesResult = false, ...more } = {}) {
  let entity
  const Probe = controllerWith('/', ModelAttribute('form', options), ...(takesResult ? [Arg(BindingResult)] : []))
  Probe.prototype.load = () => entity
  ModelAttribute('form')(Probe.prototype, 'load')
  const app = await start(t, { controllers: [Probe], ...more })
  return async (existing, body, query = '') => {
    entity = existing
    const response = await app.inject(posted(`/${query}`, FORM, body))
    return response.statusCode === 200 ? { form: Probe.received[0], result: Probe.received[1] } : response.json()
  }
}
