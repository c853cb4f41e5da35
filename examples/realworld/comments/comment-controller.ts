import {
  Args,
  DeleteMapping,
  Dependencies,
  GetMapping,
  PathVariable,
  PostMapping,
  Principal,
  RequestBody,
  RequestMapping,
  RestController,
  Returns
} from 'fastify-dispatcher'
import { Errors } from '../errors.js'
import type { User } from '../users/users.js'
import { Comments } from './comments.js'
import { ManyComments, NewComment, OneComment } from './schemas.js'

@RestController()
@RequestMapping('/articles/{slug}/comments')
@Returns(404, Errors)
@Dependencies(Comments)
export class CommentController {
  constructor(private readonly comments: Comments) {}

  @GetMapping()
  @Args(PathVariable('slug', 'string'), Principal({ required: false }))
  @Returns(200, ManyComments)
  async list(slug: string, viewer: User | undefined) {
    return { comments: await this.comments.list(slug, viewer) }
  }

  @PostMapping()
  @Args(PathVariable('slug', 'string'), RequestBody({ schema: NewComment }), Principal())
  @Returns(201, OneComment)
  async create(slug: string, { comment }: NewComment, me: User) {
    return { comment: await this.comments.create(slug, comment.body, me) }
  }

  @DeleteMapping('/{id}')
  @Args(PathVariable('slug', 'string'), PathVariable('id', 'int32'), Principal())
  @Returns(204)
  @Returns(403, Errors)
  remove(slug: string, id: number, me: User) {
    return this.comments.remove(slug, id, me)
  }
}
