import type { FastifyRequest } from 'fastify'
import type { DependencyContainer } from 'tsyringe'
import { nameOf } from '../support/objects.js'
import { OwnedContainer, requestScopes } from './owned-container.js'

/** The token under which a request-scoped class injects the FastifyRequest. */
export const CurrentRequest = Symbol('CurrentRequest')

export function openRequestScope(parent: DependencyContainer, request: FastifyRequest): DependencyContainer {
  const scope = new OwnedContainer(parent)
  requestScopes.set(scope.container, new Map())
  scope.container.register(CurrentRequest, { useValue: request })
  request.dispatch.registerDestructionCallback(() =>
    scope.dispose((err, instance) => request.log.error({ err }, `Disposing of ${nameOf(instance)} failed`))
  )
  return scope.container
}
