import type { FastifyRequest } from 'fastify'
import {
  Args,
  ControllerAdvice,
  LocaleChangeInterceptor,
  ModelAttribute,
  Req,
  ThemeChangeInterceptor,
  type InterceptorRegistry,
  type ViewResolverRegistry,
  type WebMvcConfigurer
} from 'fastify-dispatcher'
import { BookEditor } from './book-editor.js'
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
      .excludePathPatterns('/user/login', '/css/**', '/js/**', '/about.html')
      .guard()
  }

  configureViewResolvers(registry: ViewResolverRegistry): void {
    registry.templates('', '.eta')
    registry.errorPages('error')
  }
}

/** Tells every book page who is signed in. */
@ControllerAdvice({ assignableTypes: [BookPages, BookEditor] })
export class PageAdvice {
  @ModelAttribute('user')
  @Args(Req())
  user(request: FastifyRequest): string | undefined {
    return request.session.user
  }
}
