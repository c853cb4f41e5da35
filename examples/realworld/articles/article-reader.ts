import { Dependencies, Service } from 'fastify-dispatcher'
import { sql, type SelectQueryBuilder } from 'kysely'
import { Database } from '../database/database.js'
import type { Tables } from '../database/tables.js'
import { notFound } from '../errors.js'
import { Profiles } from '../profiles/profiles.js'
import type { User } from '../users/users.js'
import type { Search, Slice } from './schemas.js'

type Selection = SelectQueryBuilder<Tables, 'articles', object>

const MAX_LIMIT = 100

/** `viewer` is who asks, and is undefined for a stranger. */
@Service()
@Dependencies(Database, Profiles)
export class ArticleReader {
  constructor(
    private readonly db: Database,
    private readonly profiles: Profiles
  ) {}

  find(slug: string, viewer: User | undefined) {
    return this.summaries(this.db.query.selectFrom('articles').where('slug', '=', slug), viewer)
      .select(['articles.id', 'body'])
      .executeTakeFirstOrThrow(() => notFound('article'))
  }

  search({ tag, author, favorited, ...slice }: Search, viewer: User | undefined) {
    const { query } = this.db
    const named = (username: string) => query.selectFrom('users').select('id').where('username', '=', username)
    let found = query.selectFrom('articles')
    if (tag) found = found.where('id', 'in', query.selectFrom('tags').select('articleId').where('name', '=', tag))
    if (author) found = found.where('authorId', '=', named(author))
    if (favorited) {
      const favorites = query.selectFrom('favorites').select('articleId').where('userId', '=', named(favorited))
      found = found.where('id', 'in', favorites)
    }
    return this.newest(found, slice, viewer)
  }

  feed(slice: Slice, me: User) {
    const followed = this.db.query.selectFrom('follows').select('followedId').where('followerId', '=', me.id)
    return this.newest(this.db.query.selectFrom('articles').where('authorId', 'in', followed), slice, me)
  }

  /** The most used come first. */
  async tags(): Promise<string[]> {
    const tags = await this.db.query
      .selectFrom('tags')
      .select('name')
      .groupBy('name')
      .orderBy(sql`count(*)`, 'desc')
      .orderBy('name')
      .execute()
    return tags.map(({ name }) => name)
  }

  private async newest(found: Selection, { offset, limit }: Slice, viewer: User | undefined) {
    const [articles, { articlesCount }] = await Promise.all([
      this.summaries(found, viewer)
        .orderBy('articles.id', 'desc')
        .offset(offset)
        .limit(Math.min(limit, MAX_LIMIT))
        .execute(),
      found.select(sql<number>`count(*)::integer`.as('articlesCount')).executeTakeFirstOrThrow()
    ])
    return { articles, articlesCount }
  }

  private summaries(found: Selection, viewer: User | undefined) {
    const favorites = sql`favorites where article_id = articles.id`
    return found.select(({ ref }) => [
      'slug',
      'title',
      'description',
      'createdAt',
      'updatedAt',
      sql<string[]>`array(select name from tags where article_id = articles.id order by name)`.as('tagList'),
      sql<boolean>`exists(select from ${favorites} and user_id = ${viewer?.id ?? null})`.as('favorited'),
      sql<number>`(select count(*)::integer from ${favorites})`.as('favoritesCount'),
      this.profiles.column(ref('articles.authorId'), viewer).as('author')
    ])
  }
}
