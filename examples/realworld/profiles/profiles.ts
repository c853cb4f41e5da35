import { Dependencies, Service } from 'fastify-dispatcher'
import { sql, type Expression } from 'kysely'
import { jsonObjectFrom } from 'kysely/helpers/postgres'
import { Database } from '../database/database.js'
import { notFound } from '../errors.js'
import type { User } from '../users/users.js'

/** `viewer` is who asks, and is undefined for a stranger. */
@Service()
@Dependencies(Database)
export class Profiles {
  constructor(private readonly db: Database) {}

  find(username: string, viewer: User | undefined) {
    return this.seenBy(viewer)
      .select('users.id')
      .where('username', '=', username)
      .executeTakeFirstOrThrow(() => notFound('profile'))
  }

  /** A user's profile, as a column of another query. */
  column(userId: Expression<string>, viewer: User | undefined) {
    return jsonObjectFrom(this.seenBy(viewer).where('users.id', '=', userId)).$notNull()
  }

  async follow(username: string, me: User) {
    const profile = await this.find(username, me)
    await this.db.query
      .insertInto('follows')
      .values({ followerId: me.id, followedId: profile.id })
      .onConflict(conflict => conflict.doNothing())
      .execute()
    return { ...profile, following: true }
  }

  async unfollow(username: string, me: User) {
    const profile = await this.find(username, me)
    await this.db.query
      .deleteFrom('follows')
      .where('followerId', '=', me.id)
      .where('followedId', '=', profile.id)
      .execute()
    return { ...profile, following: false }
  }

  private seenBy(viewer: User | undefined) {
    return this.db.query
      .selectFrom('users')
      .leftJoin('follows', join => join.onRef('followedId', '=', 'users.id').on('followerId', '=', viewer?.id ?? null))
      .select(['username', 'bio', 'image', sql<boolean>`follower_id is not null`.as('following')])
  }
}
