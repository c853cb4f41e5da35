import { Environment } from '../context/environment.js'
import { HandlerExecutionChain } from '../contracts/interceptor.js'
import { RouteHandler } from '../handlers/route-handler.js'
import { neverData } from '../support/data.js'
import { HandlerMethod } from './handler-method.js'
import { Model, SessionStatus } from './model.js'

/** Keeps what the library hands to a handler out of that handler's body. */
export function markOwnTypes(): void {
  neverData(Model, 'Return it from a @Controller, or send its asMap().')
  for (const type of [Environment, HandlerExecutionChain, HandlerMethod, RouteHandler, SessionStatus]) {
    neverData(type, 'Send the values that you need of it.')
  }
}
