import { Dependencies, Service } from 'fastify-dispatcher'
import { ArticleReader } from '../articles/article-reader.js'
import { ArticleWriter } from '../articles/article-writer.js'
import { Database } from '../database/database.js'
import { forbidden, notFound } from '../errors.js'
import { Profiles } from '../profiles/profiles.js'
import type { User } from '../users/users.js'

@Service()
@Dependencies(Database, ArticleReader, ArticleWriter, Profiles)
export class Comments {
  constructor(
    private readonly db: Database,
    private readonly reader: ArticleReader,
    private readonly writer: ArticleWriter,
    private readonly profiles: Profiles
  ) {}

  /** The oldest come first. */
  async list(slug: string, viewer: User | undefined) {
    const article = await this.reader.find(slug, viewer)
    return this.seenBy(viewer).where('articleId', '=', article.id).orderBy('id').execute()
  }

  async create(slug: string, body: string, me: User) {
    const article = await this.writer.lock(slug)
    const { id } = await this.db.query
      .insertInto('comments')
      .values({ articleId: article.id, authorId: me.id, body })
      .returning('id')
      .executeTakeFirstOrThrow()
    return this.seenBy(me).where('id', '=', id).executeTakeFirstOrThrow()
  }

  async remove(slug: string, id: number, me: User): Promise<void> {
    const article = await this.writer.lock(slug)
    const { authorId } = await this.db.query
      .selectFrom('comments')
      .select('authorId')
      .where('id', '=', id)
      .where('articleId', '=', article.id)
      .executeTakeFirstOrThrow(() => notFound('comment'))
    if (authorId !== me.id) throw forbidden('comment')
    await this.db.query.deleteFrom('comments').where('id', '=', id).execute()
  }

  private seenBy(viewer: User | undefined) {
    return this.db.query
      .selectFrom('comments')
      .select(['id', 'createdAt', 'updatedAt', 'body'])
      .select(({ ref }) => this.profiles.column(ref('comments.authorId'), viewer).as('author'))
  }
}
