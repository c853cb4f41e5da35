import http from 'node:http'
import { dirname, join } from 'node:path'
import { Writable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import cookie from '@fastify/cookie'
import session from '@fastify/session'
import Fastify from 'fastify'
import { fastifyDispatcher } from 'fastify-dispatcher'
import { container } from 'tsyringe'

export { sleep }

export const fromRoot = (...parts) => join(dirname(require.resolve('fastify-dispatcher/package.json')), ...parts)

/** The alphas of 6 branched off earlier. */
export const isRecentFastify = !/^5\.(\d|1[01])\.|alpha/.test(Fastify().version)

export const SECRET = 'a secret for tests, of at least 32 characters'

/** A server that is closed with the test. What it logs is in `app.logs`. */
export function host(t, options = {}) {
  const { level = 'warn', ...rest } = options
  const logs = []
  const stream = new Writable({
    write(line, _encoding, done) {
      logs.push(JSON.parse(line))
      done()
    }
  })
  const app = Fastify({ logger: { level, stream }, forceCloseConnections: true, ...rest })
  t.teardown(() => app.close())
  return Object.assign(app, { logs })
}

/** A ready server with one dispatcher. `before` sets the host up, and `provide` lists [token, value] for the root container. */
export async function start(t, { before, server, provide = [], ...options } = {}) {
  const app = host(t, server)
  const root = options.container ?? container.createChildContainer()
  for (const [token, useValue] of provide) root.register(token, { useValue })
  await before?.(app)
  await app.register(fastifyDispatcher, { container: root, ...options })
  await app.ready()
  return app
}

export async function listen(app) {
  await app.listen({ port: 0, host: '127.0.0.1' })
  return app.server.address().port
}

/** One exchange over a socket, with the URL exactly as given. */
export function send(port, { method = 'GET', url, headers = {}, body }) {
  return new Promise((resolve, reject) => {
    const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) }
    const options = { host: '127.0.0.1', port, method, path: url, agent: false, headers: { host: 'localhost', ...length, ...headers } }
    http
      .request(options, response => {
        const chunks = []
        response
          .on('data', chunk => chunks.push(chunk))
          .on('error', reject)
          .on('end', () => resolve({ status: response.statusCode, headers: response.headers, text: Buffer.concat(chunks).toString() }))
      })
      .on('error', reject)
      .end(body)
  })
}

export function cookieJar() {
  const cookies = new Map()
  return {
    headers: () => (cookies.size === 0 ? {} : { cookie: [...cookies].map(pair => pair.join('=')).join('; ') }),
    keep(headers) {
      for (const line of [headers['set-cookie'] ?? []].flat()) {
        const [, name, value] = /^([^=]+)=([^;]*)/.exec(line)
        if (/max-age=0/i.test(line)) cookies.delete(name)
        else cookies.set(name, value)
      }
    }
  }
}

/** `inject` with a memory for cookies. */
export function visitor(app) {
  const jar = cookieJar()
  return async (url, options = {}) => {
    const response = await app.inject({ url, ...options, headers: { ...jar.headers(), ...options.headers } })
    jar.keep(response.headers)
    return response
  }
}

export async function withSession(app, options = {}) {
  await app.register(cookie)
  await app.register(session, { secret: SECRET, saveUninitialized: false, cookie: { secure: false }, ...options })
}

export async function until(condition, what = String(condition)) {
  for (let tries = 0; !(await condition()); tries++) {
    if (tries === 2000) throw new Error(`Gave up waiting for ${what}`)
    await sleep(5)
  }
}

export function deferred() {
  let resolve
  return Object.assign(
    new Promise(settle => {
      resolve = settle
    }),
    { resolve }
  )
}

export const get = (path, handler = () => 'ok', more = {}) => ({ method: 'GET', path, handler, ...more })

export const post = (path, handler = request => ({ body: request.body }), more = {}) => ({ method: 'POST', path, handler, ...more })

export const posted = (url, type, payload, headers = {}) => ({ method: 'POST', url, payload, headers: { 'content-type': type, ...headers } })

export const FORM = 'application/x-www-form-urlencoded'

export const MULTIPART = 'multipart/form-data; boundary=B'

/** A part is [name, content, filename?, type?]. */
export function multipart(...parts) {
  return Buffer.concat(
    [
      ...parts.flatMap(([name, content, filename, type]) => [
        `--B\r\nContent-Disposition: form-data; name="${name}"${filename === undefined ? '' : `; filename="${filename}"`}\r\n`,
        type === undefined ? '' : `Content-Type: ${type}\r\n`,
        '\r\n',
        content,
        '\r\n'
      ]),
      '--B--\r\n'
    ].map(piece => Buffer.from(piece))
  )
}

/** Every name is a view that writes its name and its model as JSON. */
export const jsonViews = { resolveViewName: view => ({ render: model => ({ view, model }) }) }
