import { z } from 'zod'
import { Profile } from '../profiles/schemas.js'
import { text } from '../text.js'

export const NewComment = z.object({ comment: z.object({ body: text(10_000) }) })
export type NewComment = z.output<typeof NewComment>

const Comment = z
  .object({ id: z.int(), createdAt: z.date(), updatedAt: z.date(), body: z.string(), author: Profile })
  .meta({ id: 'Comment' })

export const OneComment = z.object({ comment: Comment })
export const ManyComments = z.object({ comments: z.array(Comment) })
