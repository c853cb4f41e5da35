import { equal } from 'node:assert/strict'
import Fastify from 'fastify'
import { fastifyDispatcher, ModelAttribute, PostMapping, RestController } from 'fastify-dispatcher'
import { z } from 'zod'
import { defineMethod } from '../servers/define-method.mjs'
import { range } from '../service.mjs'
import { median } from './throughput.mjs'

const COLUMNS = [...'abcdefghij']
const rowOf = value => Object.fromEntries(COLUMNS.map(name => [name, value]))
const DECLARATIONS = {
  type: { type: { rows: [rowOf('integer')] } },
  'zod schema': { schema: z.object({ rows: z.array(z.object(rowOf(z.int()))) }) }
}

/** Milliseconds of CPU time for a whole request that binds a form onto an entity, with 200 rows and with 2,000. */
export async function formCosts() {
  const results = []
  for (const [title, options] of Object.entries(DECLARATIONS)) {
    let entity
    class Editor {}
    defineMethod(Editor, 'load', () => entity, ModelAttribute('sheet'))
    defineMethod(Editor, 'save', ({ rows }) => rows.at(-1).j, PostMapping('/'), [ModelAttribute('sheet', options)])
    const app = Fastify().register(fastifyDispatcher, { controllers: [Reflect.decorate([RestController()], Editor)] })

    // Each sample binds as many rows, so that both sizes meet their share of garbage collections.
    async function costOf(count) {
      const fields = range(count).flatMap(row => COLUMNS.map(name => [`rows[${row}].${name}`, row]))
      const payload = String(new URLSearchParams(fields))
      const headers = { 'content-type': 'application/x-www-form-urlencoded' }
      const requests = 8000 / count
      entity = { rows: range(count).map(() => rowOf(0)) }
      const began = process.cpuUsage()
      for (let sent = 0; sent < requests; sent++) {
        equal((await app.inject({ method: 'POST', url: '/', headers, payload })).json(), count - 1)
      }
      const { user, system } = process.cpuUsage(began)
      return (user + system) / 1000 / requests
    }
    const samples = []
    while (samples.length < 13) samples.push([await costOf(200), await costOf(2000)])
    const [few, many] = [0, 1].map(size => median(samples.slice(2).map(pair => pair[size])))
    results.push({ title, few, many })
    await app.close()
  }
  return results
}
