import {
  Args,
  DeleteMapping,
  Dependencies,
  GetMapping,
  PathVariable,
  PostMapping,
  Principal,
  PutMapping,
  RequestBody,
  RequestMapping,
  RequestQuery,
  RestController,
  Returns
} from 'fastify-dispatcher'
import { Errors } from '../errors.js'
import type { User } from '../users/users.js'
import { ArticleReader } from './article-reader.js'
import { ArticleWriter } from './article-writer.js'
import { ArticleChanges, ManyArticles, NewArticle, OneArticle, Search, Slice } from './schemas.js'

@RestController()
@RequestMapping('/articles')
@Dependencies(ArticleReader, ArticleWriter)
export class ArticleController {
  constructor(
    private readonly reader: ArticleReader,
    private readonly writer: ArticleWriter
  ) {}

  @GetMapping()
  @Args(RequestQuery({ schema: Search }), Principal({ required: false }))
  @Returns(200, ManyArticles)
  search(search: Search, viewer: User | undefined) {
    return this.reader.search(search, viewer)
  }

  @GetMapping('/feed')
  @Args(RequestQuery({ schema: Slice }), Principal())
  @Returns(200, ManyArticles)
  feed(slice: Slice, me: User) {
    return this.reader.feed(slice, me)
  }

  // Opened by a mark: to exclude `GET /articles/*` from the guard would open the feed too.
  @GetMapping({ path: '/{slug}', config: { public: true } })
  @Args(PathVariable('slug', 'string'), Principal({ required: false }))
  @Returns(200, OneArticle)
  @Returns(404, Errors)
  async find(slug: string, viewer: User | undefined) {
    return { article: await this.reader.find(slug, viewer) }
  }

  @PostMapping()
  @Args(RequestBody({ schema: NewArticle }), Principal())
  @Returns(201, OneArticle)
  async create({ article }: NewArticle, me: User) {
    return this.find(await this.writer.create(article, me), me)
  }

  @PutMapping('/{slug}')
  @Args(PathVariable('slug', 'string'), RequestBody({ schema: ArticleChanges }), Principal())
  @Returns(200, OneArticle)
  @Returns(403, Errors)
  @Returns(404, Errors)
  async update(slug: string, { article }: ArticleChanges, me: User) {
    return this.find(await this.writer.update(slug, article, me), me)
  }

  @DeleteMapping('/{slug}')
  @Args(PathVariable('slug', 'string'), Principal())
  @Returns(204)
  @Returns(403, Errors)
  @Returns(404, Errors)
  remove(slug: string, me: User) {
    return this.writer.remove(slug, me)
  }

  @PostMapping('/{slug}/favorite')
  @Args(PathVariable('slug', 'string'), Principal())
  @Returns(200, OneArticle)
  @Returns(404, Errors)
  async favorite(slug: string, me: User) {
    await this.writer.favorite(slug, me)
    return this.find(slug, me)
  }

  @DeleteMapping('/{slug}/favorite')
  @Args(PathVariable('slug', 'string'), Principal())
  @Returns(200, OneArticle)
  @Returns(404, Errors)
  async unfavorite(slug: string, me: User) {
    await this.writer.unfavorite(slug, me)
    return this.find(slug, me)
  }
}
