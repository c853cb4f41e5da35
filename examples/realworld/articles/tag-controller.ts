import { Dependencies, GetMapping, RestController, Returns } from 'fastify-dispatcher'
import { ArticleReader } from './article-reader.js'
import { ManyTags } from './schemas.js'

@RestController()
@Dependencies(ArticleReader)
export class TagController {
  constructor(private readonly reader: ArticleReader) {}

  @GetMapping('/tags')
  @Returns(200, ManyTags)
  async list() {
    return { tags: await this.reader.tags() }
  }
}
