import type { FastifyRequest } from 'fastify'
import { exchangeOf } from '../dispatch/request/exchange.js'
import type { HandlerInterceptor } from '../contracts/interceptor.js'
import { toList } from '../support/lists.js'
import { addNotice } from '../support/notices.js'
import { nameOf } from '../support/objects.js'

/** Changes the locale when a request has the parameter, as in `?locale=de`. A bad value goes back to the default. */
export class LocaleChangeInterceptor implements HandlerInterceptor {
  constructor(private readonly paramName = 'locale') {
    noteOddName(this, paramName)
  }

  preHandle(request: FastifyRequest): boolean {
    const value = choice(request, this.paramName)
    if (value !== undefined) request.dispatch.setLocale(value)
    return true
  }
}

/** Changes the theme when a request has the parameter, as in `?theme=dark`. A bad value goes back to the default. */
export class ThemeChangeInterceptor implements HandlerInterceptor {
  constructor(private readonly paramName = 'theme') {
    noteOddName(this, paramName)
  }

  preHandle(request: FastifyRequest): boolean {
    const value = choice(request, this.paramName)
    if (value !== undefined) request.dispatch.setTheme(value)
    return true
  }
}

function noteOddName(interceptor: object, name: unknown): void {
  if (typeof name === 'string') return
  addNotice(interceptor, `${nameOf(interceptor)} has no effect. Give it the parameter's name as a string.`)
}

function choice(request: FastifyRequest, name: string): string | undefined {
  const [value] = toList(exchangeOf(request).parameter(name))
  return typeof value === 'string' ? value : undefined
}
