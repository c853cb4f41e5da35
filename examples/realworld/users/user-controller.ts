import type { FastifyReply } from 'fastify'
import {
  Args,
  Dependencies,
  ExceptionHandler,
  GetMapping,
  PostMapping,
  Principal,
  PutMapping,
  RequestBody,
  Res,
  RestController,
  Returns
} from 'fastify-dispatcher'
import { DEADLOCK, UNIQUE_VIOLATION } from '../database/error-codes.js'
import { Errors } from '../errors.js'
import { Credentials, NewUser, OneUser, UserChanges } from './schemas.js'
import { Users, type User } from './users.js'

@RestController()
@Dependencies(Users)
export class UserController {
  constructor(private readonly users: Users) {}

  @PostMapping({ path: '/users', config: { public: true } })
  @Args(RequestBody({ schema: NewUser }), Res())
  @Returns(201, OneUser)
  async signUp({ user }: NewUser, reply: FastifyReply) {
    return withToken(await this.users.create(user), reply)
  }

  @PostMapping({ path: '/users/login', config: { public: true } })
  @Args(RequestBody({ schema: Credentials }), Res())
  @Returns(200, OneUser)
  @Returns(401, Errors)
  async signIn({ user }: Credentials, reply: FastifyReply) {
    return withToken(await this.users.authenticate(user), reply)
  }

  @GetMapping('/user')
  @Args(Principal(), Res())
  @Returns(200, OneUser)
  current(me: User, reply: FastifyReply) {
    return withToken(me, reply)
  }

  @PutMapping('/user')
  @Args(Principal(), RequestBody({ schema: UserChanges }), Res())
  @Returns(200, OneUser)
  async update(me: User, { user }: UserChanges, reply: FastifyReply) {
    return withToken(await this.users.update(me, user), reply)
  }

  /** Two users who take each other's name at once wait for each other, and PostgreSQL ends one of them. */
  @ExceptionHandler({ when: error => error.code === UNIQUE_VIOLATION || error.code === DEADLOCK })
  @Returns(409, Errors)
  taken({ constraint, where }: Error & { constraint?: string; where?: string }) {
    const field = (constraint ?? where)?.includes('unique_email') ? 'email' : 'username'
    return { errors: { [field]: ['has already been taken'] } }
  }
}

/** The id and the password's hash stay behind: `@Returns` lets out only what `OneUser` names. */
async function withToken(user: User, reply: FastifyReply) {
  return { user: { ...user, token: await reply.jwtSign({ sub: user.id }) } }
}
