import type { FastifyRequest } from 'fastify'
import {
  ControllerAdvice,
  LocaleChangeInterceptor,
  ModelAttribute,
  Req,
  ThemeChangeInterceptor,
  type InterceptorRegistry,
  type ViewResolverRegistry,
  type WebMvcConfigurer
} from 'fastify-dispatcher'
import { BookPages } from './book-pages.js'
import { LoginInterceptor, TimingInterceptor } from './interceptors.js'

export class WebConfig implements WebMvcConfigurer {
  addInterceptors(registry: InterceptorRegistry): void {
    registry.addInterceptor(TimingInterceptor)
    registry.addInterceptor(new LocaleChangeInterceptor('lang'))
    registry.addInterceptor(new ThemeChangeInterceptor())
    registry
      .addInterceptor(LoginInterceptor)
      .addPathPatterns('/**')
      .excludePathPatterns('/user/login', '/css/**', '/js/**', '/**/*.html')
  }

  configureViewResolvers(registry: ViewResolverRegistry): void {
    registry.templates('', '.eta')
  }
}

/** Tells every book page who is signed in. */
@ControllerAdvice({ assignableTypes: [BookPages] })
export class PageAdvice {
  @ModelAttribute('user')
  user(@Req() request: FastifyRequest): string | undefined {
    return request.session.user
  }
}
