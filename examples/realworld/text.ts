import { z } from 'zod'

const BLANK = "can't be blank"

/** Text that is more than white space, with no half of an emoji. The messages are those that RealWorld's clients expect. */
export const text = (maxLength: number) =>
  z
    .string({ error: ({ input }) => (input == null ? BLANK : 'is invalid') })
    .regex(/\S/, { error: BLANK, abort: true })
    .refine(value => value.isWellFormed(), 'is invalid')
    .max(maxLength, `is too long (at most ${maxLength} characters)`)

/** Text that a client removes by sending null or nothing but white space. */
export const removableText = (maxLength: number) =>
  z
    .string('is invalid')
    .max(maxLength, `is too long (at most ${maxLength} characters)`)
    .nullable()
    .transform(value => (value?.trim() ? value : null))
