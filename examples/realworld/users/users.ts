import { Dependencies, Service } from 'fastify-dispatcher'
import { sql, type Selectable } from 'kysely'
import { isPassword } from '../auth/passwords.js'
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
  create(user: NewUser['user']): Promise<User> {
    return this.db.query.insertInto('users').values(user).returningAll().executeTakeFirstOrThrow()
  }

  update({ id }: User, changes: UserChanges['user']): Promise<User> {
    return this.db.query.updateTable('users').set(changes).where('id', '=', id).returningAll().executeTakeFirstOrThrow()
  }
}
