import type { FastifyRequest } from 'fastify'
import {
  Arg,
  Args,
  BindingError,
  ExceptionHandler,
  HttpStatus,
  Req,
  ResponseEntity,
  ResponseStatusError,
  RestControllerAdvice,
  Returns
} from 'fastify-dispatcher'
import { z } from 'zod'
import { NUL_IN_TEXT } from './database/error-codes.js'

/** RealWorld's one shape for errors: messages, by what they are about. */
export const Errors = z.object({ errors: z.record(z.string(), z.array(z.string())) }).meta({ id: 'Errors' })

export class Refusal extends ResponseStatusError {
  constructor(
    status: number,
    readonly subject: string,
    message: string
  ) {
    super(status, message)
  }
}

export const unauthorized = (subject: string, message: string) => new Refusal(HttpStatus.UNAUTHORIZED, subject, message)
export const forbidden = (subject: string) => new Refusal(HttpStatus.FORBIDDEN, subject, 'forbidden')
export const notFound = (subject: string) => new Refusal(HttpStatus.NOT_FOUND, subject, 'not found')

@RestControllerAdvice()
export class ErrorAdvice {
  @ExceptionHandler(BindingError)
  @Returns(422, Errors)
  invalid(error: BindingError) {
    // The specification promises `body` in each 422.
    const errors: Record<string, string[]> = { body: [] }
    for (const { field, message } of error.errors) {
      // `article.tagList[2]` is about `tagList`.
      const subject = field.match(/[a-z]+/gi)?.at(-1) ?? 'body'
      errors[subject] = [...(errors[subject] ?? []), message]
    }
    return { errors }
  }

  @ExceptionHandler({ when: error => error.code === NUL_IN_TEXT })
  @Returns(422, Errors)
  unstorable(_error: Error) {
    return { errors: { body: ["can't contain the character U+0000"] } }
  }

  /** Our own refusals, and the dispatcher's, such as a 405 or JSON that does not parse. */
  @ExceptionHandler(ResponseStatusError)
  @Returns('4xx', Errors)
  refused(error: ResponseStatusError) {
    const subject = error instanceof Refusal ? error.subject : 'body'
    return new ResponseEntity({ errors: { [subject]: [error.message] } }, error.status, error.headers)
  }

  /** The cause goes to the log alone, since a driver's message can quote the data. */
  @ExceptionHandler(Error)
  @Args(Arg(Error), Req())
  @Returns(500, Errors)
  failed(error: Error, request: FastifyRequest) {
    request.log.error(error)
    return { errors: { server: ['failed'] } }
  }
}
