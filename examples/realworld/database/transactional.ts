import type { FastifyReply, FastifyRequest } from 'fastify'
import { Dependencies, type HandlerInterceptor } from 'fastify-dispatcher'
import { Database } from './database.js'

/** The client hears of success only after the commit, and an answer that cannot be written rolls back. */
@Dependencies(Database)
export class Transactional implements HandlerInterceptor {
  constructor(private readonly db: Database) {}

  aroundHandle(_request: FastifyRequest, _reply: FastifyReply, _handler: unknown, next: () => Promise<void>) {
    return this.db.transaction(next)
  }
}
