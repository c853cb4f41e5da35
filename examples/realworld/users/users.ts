import { Dependencies, Service } from 'fastify-dispatcher'
import { sql, type Selectable } from 'kysely'
import { hashPassword, isPassword } from '../auth/passwords.js'
import { Database } from '../database/database.js'
import type { Tables } from '../database/tables.js'
import { unauthorized } from '../errors.js'
import type { Credentials, NewUser, UserChanges } from './schemas.js'

export type User = Selectable<Tables['users']>

@Service()
@Dependencies(Database)
export class Users {
  constructor(private readonly db: Database) {}

  find(id: string): Promise<User | undefined> {
    return this.db.query.selectFrom('users').selectAll().where('id', '=', id).executeTakeFirst()
  }

  async authenticate({ email, password }: Credentials['user']): Promise<User> {
    const user = await this.db.query
      .selectFrom('users')
      .selectAll()
      .where(sql`lower(email)`, '=', email.toLowerCase())
      .executeTakeFirst()
    if (user === undefined || !(await isPassword(password, user.passwordHash))) {
      throw unauthorized('credentials', 'invalid')
    }
    return user
  }

  /** The unique indexes refuse what is taken. To look first would let two sign-ups at once both pass. */
  async create({ password, ...user }: NewUser['user']): Promise<User> {
    const passwordHash = await hashPassword(password)
    return this.db.query
      .insertInto('users')
      .values({ ...user, passwordHash })
      .returningAll()
      .executeTakeFirstOrThrow()
  }

  async update({ id }: User, { password, ...changes }: UserChanges['user']): Promise<User> {
    const passwordHash = password === undefined ? undefined : await hashPassword(password)
    return this.db.query
      .updateTable('users')
      .set({ ...changes, passwordHash })
      .where('id', '=', id)
      .returningAll()
      .executeTakeFirstOrThrow()
  }
}
