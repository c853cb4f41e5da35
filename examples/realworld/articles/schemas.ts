import { z } from 'zod'
import { Profile } from '../profiles/schemas.js'
import { text } from '../text.js'

const Draft = z.object({
  title: text(300),
  description: text(1000),
  body: text(200_000),
  tagList: z.array(text(100), 'is invalid').max(50, 'is too long (at most 50 tags)').optional()
})

export const NewArticle = z.object({ article: Draft })
export type NewArticle = z.output<typeof NewArticle>

export const ArticleChanges = z.object({ article: Draft.partial() })
export type ArticleChanges = z.output<typeof ArticleChanges>

export const Slice = z.object({
  offset: z.int().min(0).default(0).describe('How many articles to skip'),
  limit: z.int().min(1).default(20).describe('How many articles to give. An answer has 100 at most.')
})
export type Slice = z.output<typeof Slice>

export const Search = Slice.extend({
  tag: z.string().optional(),
  author: z.string().optional().describe("The author's username"),
  favorited: z.string().optional().describe('The username of someone who has favorited them')
})
export type Search = z.output<typeof Search>

const Summary = z
  .object({
    slug: z.string(),
    title: z.string(),
    description: z.string(),
    tagList: z.array(z.string()),
    createdAt: z.date(),
    updatedAt: z.date(),
    favorited: z.boolean(),
    favoritesCount: z.int(),
    author: Profile
  })
  .meta({ id: 'ArticleSummary' })

export const OneArticle = z.object({ article: Summary.extend({ body: z.string() }).meta({ id: 'Article' }) })
export const ManyArticles = z.object({ articles: z.array(Summary), articlesCount: z.int() })
export const ManyTags = z.object({ tags: z.array(z.string()) })
