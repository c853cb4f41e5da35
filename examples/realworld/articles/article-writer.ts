import { randomBytes } from 'node:crypto'
import { Dependencies, Service } from 'fastify-dispatcher'
import { sql } from 'kysely'
import { Database } from '../database/database.js'
import { forbidden, notFound } from '../errors.js'
import type { User } from '../users/users.js'
import type { ArticleChanges, NewArticle } from './schemas.js'

/** Each method runs in the request's transaction, so its statements hold together or not at all. */
@Service()
@Dependencies(Database)
export class ArticleWriter {
  constructor(private readonly db: Database) {}

  /** Gives the article's slug. */
  async create({ tagList = [], ...article }: NewArticle['article'], me: User): Promise<string> {
    const { id, slug } = await this.db.query
      .insertInto('articles')
      .values({ ...article, slug: slugFor(article.title), authorId: me.id })
      .returning(['id', 'slug'])
      .executeTakeFirstOrThrow()
    await this.setTags(id, tagList)
    return slug
  }

  /** Gives the article's slug, which changes with its title. */
  async update(slug: string, { tagList, ...changes }: ArticleChanges['article'], me: User): Promise<string> {
    const { id, title } = await this.lockOwn(slug, me)
    const newSlug = changes.title === undefined || changes.title === title ? slug : slugFor(changes.title)
    await this.db.query
      .updateTable('articles')
      .set({ ...changes, slug: newSlug, updatedAt: sql`now()` })
      .where('id', '=', id)
      .execute()
    if (tagList !== undefined) await this.setTags(id, tagList)
    return newSlug
  }

  async remove(slug: string, me: User): Promise<void> {
    const { id } = await this.lockOwn(slug, me)
    await this.db.query.deleteFrom('articles').where('id', '=', id).execute()
  }

  async favorite(slug: string, me: User): Promise<void> {
    const { id } = await this.lock(slug)
    await this.db.query
      .insertInto('favorites')
      .values({ articleId: id, userId: me.id })
      .onConflict(conflict => conflict.doNothing())
      .execute()
  }

  async unfavorite(slug: string, me: User): Promise<void> {
    const { id } = await this.lock(slug)
    await this.db.query.deleteFrom('favorites').where('articleId', '=', id).where('userId', '=', me.id).execute()
  }

  /** Until this transaction ends, no other can change or delete the article. */
  lock(slug: string) {
    return this.db.query
      .selectFrom('articles')
      .select(['id', 'authorId', 'title'])
      .where('slug', '=', slug)
      .forUpdate()
      .executeTakeFirstOrThrow(() => notFound('article'))
  }

  private async lockOwn(slug: string, me: User) {
    const article = await this.lock(slug)
    if (article.authorId !== me.id) throw forbidden('article')
    return article
  }

  private async setTags(articleId: number, names: string[]): Promise<void> {
    await this.db.query.deleteFrom('tags').where('articleId', '=', articleId).execute()
    const tags = [...new Set(names)].map(name => ({ articleId, name }))
    if (tags.length > 0) await this.db.query.insertInto('tags').values(tags).execute()
  }
}

/** The random end lets articles share a title. */
function slugFor(title: string): string {
  const words =
    title
      .normalize('NFKD')
      .replace(/\p{Mark}/gu, '')
      .toLowerCase()
      .slice(0, 80)
      .match(/[a-z\d]+/g) ?? []
  return [...words, randomBytes(6).toString('hex')].join('-')
}
