import swagger from '@fastify/swagger'
import { Validator } from '@seriousme/openapi-schema-validator'
import { openApiTransform } from 'fastify-dispatcher'
import { start } from '../support/index.js'

const securitySchemes = { bearer: { type: 'http', scheme: 'bearer' }, key: { type: 'apiKey', in: 'header', name: 'key' } }

/** A ready server and its document, which the validator has passed. */
export async function described(t, { before, openapi = '3.1.0', ...options }) {
  const app = await start(t, {
    ...options,
    async before(app) {
      await app.register(swagger, {
        openapi: { openapi, info: { title: 'Test', version: '1' }, components: { securitySchemes } },
        transformObject: openApiTransform(app)
      })
      await before?.(app)
    }
  })
  const document = JSON.parse(JSON.stringify(app.swagger()))
  t.same(await new Validator().validate(structuredClone(document)), { valid: true })
  return { app, document, paths: document.paths, schemas: document.components.schemas }
}

/** An operation's answers, as in `200 application/json, 204`. */
export const answersOf = ({ responses }) =>
  Object.entries(responses)
    .map(([status, { content = {} }]) => [status, ...Object.keys(content)].join(' ').replaceAll('application/', ''))
    .join(', ')
