import type { FastifyRequest } from 'fastify'
import {
  Args,
  Controller,
  GetMapping,
  ModelAndView,
  PostMapping,
  Req,
  RequestMapping,
  RequestParam
} from 'fastify-dispatcher'

/** A real application would look the user up, and compare a hash of the password. */
const DEMO_ACCOUNT = { username: 'reader', password: 'library' }

@Controller()
@RequestMapping('/user')
export class UserPages {
  /** It returns nothing, so the view's name comes from the path: user/login. */
  @GetMapping({ path: '/login', schema: { hide: true } })
  form(): void {}

  /** @fastify/rate-limit reads this config, as it would a native route's. */
  @PostMapping({ path: '/login', config: { rateLimit: { max: 10, timeWindow: '1 minute' } } })
  @Args(RequestParam('username', 'string'), RequestParam('password', 'string'), Req())
  async login(username: string, password: string, request: FastifyRequest): Promise<ModelAndView | string> {
    if (username !== DEMO_ACCOUNT.username || password !== DEMO_ACCOUNT.password) {
      return new ModelAndView('user/login', { username, failed: true }, 401)
    }
    await request.session.regenerate()
    request.session.user = username
    return 'redirect:/books'
  }

  @PostMapping('/logout')
  @Args(Req())
  async logout(request: FastifyRequest): Promise<string> {
    await request.session.destroy()
    return 'redirect:/user/login'
  }
}
