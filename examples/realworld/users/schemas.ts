import { z } from 'zod'
import { hashPassword } from '../auth/passwords.js'
import { removableText, text } from '../text.js'

// A client would take these for a step in the profile's URL.
const username = text(100).refine(name => name !== '.' && name !== '..', 'is invalid')
const email = text(254).check(z.email('is invalid'))
const password = text(1000)
const newPassword = password.min(8, 'is too short (at least 8 characters)')

export const Credentials = z.object({ user: z.object({ email, password }) })
export type Credentials = z.output<typeof Credentials>

// These schemas hash the password. They run ahead of the transaction, so no connection is held for that slow work.
export const NewUser = z.object({
  user: z
    .object({ username, email, password: newPassword })
    .transform(async ({ password, ...user }) => ({ ...user, passwordHash: await hashPassword(password) }))
})
export type NewUser = z.output<typeof NewUser>

export const UserChanges = z.object({
  user: z
    .object({ username, email, password: newPassword, bio: removableText(10_000), image: removableText(2000) })
    .partial()
    .refine(changes => Object.keys(changes).length > 0, 'needs at least one field')
    .transform(async ({ password, ...changes }) => ({
      ...changes,
      passwordHash: password && (await hashPassword(password))
    }))
})
export type UserChanges = z.output<typeof UserChanges>

export const OneUser = z.object({
  user: z
    .object({
      email: z.string(),
      token: z.string(),
      username: z.string(),
      bio: z.string().nullable(),
      image: z.string().nullable()
    })
    .meta({ id: 'User' })
})
