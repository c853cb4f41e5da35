import type { Generated } from 'kysely'

interface Dated {
  createdAt: Generated<Date>
  updatedAt: Generated<Date>
}

/** The schema after the last migration. In SQL, these names are in snake case. */
export interface Tables {
  users: {
    id: Generated<string>
    username: string
    email: string
    passwordHash: string
    bio: string | null
    image: string | null
  }
  follows: { followerId: string; followedId: string }
  articles: Dated & {
    id: Generated<number>
    authorId: string
    slug: string
    title: string
    description: string
    body: string
  }
  tags: { articleId: number; name: string }
  favorites: { articleId: number; userId: string }
  comments: Dated & { id: Generated<number>; articleId: number; authorId: string; body: string }
  secrets: { name: string; value: string }
}
