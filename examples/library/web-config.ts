import { join } from 'node:path'
import type { FastifyRequest } from 'fastify'
import {
  ControllerAdvice,
  LocaleChangeInterceptor,
  ModelAttribute,
  Req,
  ThemeChangeInterceptor,
  type InterceptorRegistry,
  type ResourceHandlerRegistry,
  type ViewControllerRegistry,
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

  addResourceHandlers(registry: ResourceHandlerRegistry): void {
    const folder = join(__dirname, 'public')
    registry.addResourceHandler('/css/**').addResourceLocations(join(folder, 'css')).setCachePeriod(60)
    registry.addResourceHandler('/js/**').addResourceLocations(join(folder, 'js')).setCachePeriod(60)
    registry.addResourceHandler('/**/*.html').addResourceLocations(folder)
  }

  addViewControllers(registry: ViewControllerRegistry): void {
    registry.addRedirectViewController('/', '/books')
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
