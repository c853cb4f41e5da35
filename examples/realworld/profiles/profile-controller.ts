import {
  Args,
  DeleteMapping,
  Dependencies,
  GetMapping,
  PathVariable,
  PostMapping,
  Principal,
  RequestMapping,
  RestController,
  Returns
} from 'fastify-dispatcher'
import { Errors } from '../errors.js'
import type { User } from '../users/users.js'
import { Profiles } from './profiles.js'
import { OneProfile } from './schemas.js'

@RestController()
@RequestMapping('/profiles/{username}')
@Returns(404, Errors)
@Dependencies(Profiles)
export class ProfileController {
  constructor(private readonly profiles: Profiles) {}

  @GetMapping()
  @Args(PathVariable('username', 'string'), Principal({ required: false }))
  @Returns(200, OneProfile)
  async find(username: string, viewer: User | undefined) {
    return { profile: await this.profiles.find(username, viewer) }
  }

  @PostMapping('/follow')
  @Args(PathVariable('username', 'string'), Principal())
  @Returns(200, OneProfile)
  async follow(username: string, me: User) {
    return { profile: await this.profiles.follow(username, me) }
  }

  @DeleteMapping('/follow')
  @Args(PathVariable('username', 'string'), Principal())
  @Returns(200, OneProfile)
  async unfollow(username: string, me: User) {
    return { profile: await this.profiles.unfollow(username, me) }
  }
}
