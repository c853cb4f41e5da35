import jwt from '@fastify/jwt'
import swagger from '@fastify/swagger'
import swaggerUi from '@fastify/swagger-ui'
import Fastify, { type FastifyInstance } from 'fastify'
import { fastifyDispatcher, openApiTransform } from 'fastify-dispatcher'
import { ArticleController } from './articles/article-controller.js'
import { TagController } from './articles/tag-controller.js'
import { Authentication, SignInGuard } from './auth/interceptors.js'
import { jwtOptions, SigningKey } from './auth/tokens.js'
import { CommentController } from './comments/comment-controller.js'
import { Transactional } from './database/transactional.js'
import { ErrorAdvice } from './errors.js'
import { ProfileController } from './profiles/profile-controller.js'
import { UserController } from './users/user-controller.js'

export async function buildApp({ logLevel }: { logLevel: string }): Promise<FastifyInstance> {
  // The start includes the database's, and its migrations.
  const app = Fastify({ logger: { level: logLevel }, pluginTimeout: 120_000 })
  await app.register(jwt, jwtOptions)
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'RealWorld', version: '1.0.0' },
      components: {
        securitySchemes: {
          Token: {
            type: 'apiKey',
            in: 'header',
            name: 'Authorization',
            description: '`Token`, a space, and your token'
          }
        }
      }
    },
    transformObject: openApiTransform(app)
  })
  await app.register(swaggerUi, { routePrefix: '/docs' })

  await app.register(fastifyDispatcher, {
    prefix: '/api',
    strict: true,
    controllers: [UserController, ProfileController, ArticleController, CommentController, TagController, ErrorAdvice],
    services: [SigningKey],
    cors: [{ path: '/**', origins: '*', methods: '*' }],
    interceptors: [
      // An expired token must not stand in the way of getting a new one.
      { interceptor: Authentication, exclude: '/users/**' },
      {
        interceptor: SignInGuard,
        guard: true,
        exclude: [
          { method: 'GET', path: ['/articles', '/articles/*/comments', '/profiles/*', '/tags'] },
          { config: { public: true } }
        ]
      },
      { interceptor: Transactional, include: { method: ['POST', 'PUT', 'PATCH', 'DELETE'] }, exclude: '/users/login' }
    ]
  })
  return app
}
