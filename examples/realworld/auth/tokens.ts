import { randomBytes } from 'node:crypto'
import type { FastifyJWTOptions } from '@fastify/jwt'
import type { FastifyRequest } from 'fastify'
import { Dependencies, Service, Value } from 'fastify-dispatcher'
import { Database } from '../database/database.js'
import type { User } from '../users/users.js'

export interface Claims {
  /** The user's id. */
  sub: string
}

declare module '@fastify/jwt' {
  interface FastifyJWT {
    payload: Claims
    user: User | null
  }
}

/** `JWT_SECRET`, or else a random key in the database, which all processes share. */
@Service()
@Dependencies(Database, Value('jwt.secret', { type: 'string', defaultValue: '' }))
export class SigningKey {
  constructor(
    private readonly db: Database,
    public value: string
  ) {}

  async afterPropertiesSet(): Promise<void> {
    this.value ||= await this.stored()
    if (this.value.length < 32) {
      throw new Error('JWT_SECRET could be guessed. Give it 32 characters or more, or leave it out.')
    }
  }

  private async stored(): Promise<string> {
    await this.db.query
      .insertInto('secrets')
      .values({ name: 'jwt', value: randomBytes(32).toString('base64url') })
      .onConflict(conflict => conflict.doNothing())
      .execute()
    const { value } = await this.db.query
      .selectFrom('secrets')
      .select('value')
      .where('name', '=', 'jwt')
      .executeTakeFirstOrThrow()
    return value
  }
}

export const jwtOptions: FastifyJWTOptions = {
  secret: async (request: FastifyRequest) => request.dispatch.container.resolve(SigningKey).value,
  sign: { algorithm: 'HS256', expiresIn: '7d' },
  verify: {
    algorithms: ['HS256'],
    extractToken: request => /^Token (\S+)$/i.exec(request.headers.authorization ?? '')?.[1]
  }
}
