import { Dependencies, GetMapping, RestController, Service } from 'fastify-dispatcher'
import { container } from 'tsyringe'
import { sleep } from './index.js'

export const child = () => container.createChildContainer()

export const only = app => app.dispatchers.get('dispatcher')

export const warningsOf = app => app.logs.filter(({ level }) => level === 40).map(({ msg }) => msg)

/** Makers of classes that keep what they inject in `given`. All but the plain ones note their life in `events`. */
export function parts() {
  const events = []
  const plain = (name, ...dependencies) => {
    const type = class {
      constructor(...given) {
        if (given.length > 0) this.given = given
      }
    }
    Dependencies(...dependencies)(Object.defineProperty(type, 'name', { value: name }))
    return type
  }
  const living = (name, ...dependencies) => {
    const type = class extends plain(name) {
      constructor(...given) {
        super(...given)
        events.push(`new ${name}`)
      }
      async afterPropertiesSet() {
        events.push(await sleep(1, `init ${name}`))
        this.isReady = true
      }
      async dispose() {
        events.push(await sleep(1, `dispose ${name}`))
      }
    }
    Dependencies(...dependencies)(Object.defineProperty(type, 'name', { value: name }))
    return type
  }
  const service = (name, ...dependencies) => {
    const type = living(name, ...dependencies)
    Service()(type)
    return type
  }
  return { events, plain, living, service }
}

/** A controller whose one method calls `answer` with what the class injects. */
export function controllerOf(path, answer, ...dependencies) {
  @RestController()
  class Controller {
    constructor(...given) {
      this.given = given
    }
    @GetMapping(path) show() {
      return answer(...this.given)
    }
  }
  Dependencies(...dependencies)(Controller)
  return Controller
}
