import { writeFile } from 'node:fs/promises'
import type {} from '@fastify/swagger'
import type { FastifyInstance } from 'fastify'

/** Writes the service's API as TypeScript types, without listening. */
export async function writeApiTypes(app: FastifyInstance, file: string): Promise<void> {
  const { default: openapiTS, astToString } = await import('openapi-typescript')
  await app.ready()
  await writeFile(file, astToString(await openapiTS(JSON.stringify(app.swagger()))))
}
