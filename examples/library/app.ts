import { join } from 'node:path'
import rateLimit from '@fastify/rate-limit'
import swagger from '@fastify/swagger'
import swaggerUi from '@fastify/swagger-ui'
import view from '@fastify/view'
import { Eta } from 'eta'
import Fastify, { type FastifyInstance } from 'fastify'
import {
  CookieLocaleResolver,
  CookieThemeResolver,
  fastifyDispatcher,
  LocaleResolver,
  openApiTransform,
  ThemeResolver
} from 'fastify-dispatcher'
import { container } from 'tsyringe'
import { adminRoutes } from './admin.js'
import { BookApi } from './book-api.js'
import { BookEditor } from './book-editor.js'
import { BookPages } from './book-pages.js'
import { Catalogue } from './catalogue.js'
import { LoginInterceptor } from './interceptors.js'
import { messages } from './messages.js'
import { addSessions } from './sessions.js'
import { UserPages } from './user-pages.js'
import { PageAdvice, WebConfig } from './web-config.js'

const PUBLIC = join(__dirname, 'public')

export async function buildApp({
  logLevel,
  redisUrl
}: {
  logLevel: string
  redisUrl?: string
}): Promise<FastifyInstance> {
  const app = Fastify({ logger: { level: logLevel } })
  await app.register(swagger, {
    openapi: { info: { title: 'Library', version: '1.0.0' } },
    transformObject: openApiTransform(app)
  })
  await app.register(swaggerUi, { routePrefix: '/docs' })
  await app.register(view, { engine: { eta: new Eta() }, root: join(__dirname, 'views'), layout: 'layout.eta' })

  // A native route. It lies outside the context that has sessions, so it answers even when Redis does not.
  app.get('/health', () => ({ status: 'up' }))

  // Both dispatchers share the root's services.
  const root = container
    .createChildContainer()
    .registerSingleton(Catalogue)
    .register(LocaleResolver, { useValue: new CookieLocaleResolver({ supportedLocales: ['en', 'zh'] }) })
    .register(ThemeResolver, { useValue: new CookieThemeResolver({ defaultTheme: 'light' }) })

  await app.register(async site => {
    await addSessions(site, redisUrl)
    await site.register(rateLimit, { global: false })
    await site.register(fastifyDispatcher, {
      name: 'library',
      strict: true,
      container: root,
      controllers: [UserPages, BookPages, BookEditor, BookApi, PageAdvice],
      configurers: [WebConfig],
      viewControllers: [{ path: '/', redirect: '/books' }],
      resources: [
        { path: '/css/**', locations: join(PUBLIC, 'css'), cachePeriod: 60 },
        { path: '/js/**', locations: join(PUBLIC, 'js'), cachePeriod: 60 },
        { path: '/about.html', locations: PUBLIC }
      ],
      multipart: { maxFileSize: 2 * 1024 * 1024, maxFiles: 1 },
      messages,
      themes: {
        light: { stylesheet: '/css/light.css', other: 'dark' },
        dark: { stylesheet: '/css/dark.css', other: 'light' }
      }
    })
    await site.register(fastifyDispatcher, {
      name: 'admin',
      prefix: '/admin',
      container: root,
      routes: adminRoutes,
      strict: true,
      interceptors: [{ interceptor: LoginInterceptor, guard: true }]
    })
  })
  return app
}
