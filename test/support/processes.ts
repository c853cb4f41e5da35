import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { createServer } from 'node:net'
import { delimiter, join } from 'node:path'
import { fromRoot } from './index.js'

/** Starts a program that ends with the test, and waits until its output matches `ready`. */
export async function launch(t, [command, ...args], ready, env = {}) {
  const child = spawn(command, args, { cwd: fromRoot(), env: { PATH: process.env.PATH, ...env }, stdio: ['ignore', 'pipe', 'inherit'] })
  const exited = once(child, 'exit')
  const stop = async () => {
    child.kill('SIGKILL')
    await exited
  }
  t.teardown(stop)
  let output = ''
  const match = await new Promise((resolve, reject) => {
    child.stdout.on('data', chunk => ready.test((output += chunk)) && resolve(ready.exec(output)))
    exited.then(() => reject(new Error(`${command} ended early: ${output}`)), reject)
  })
  return { child, stop, match, exited }
}

/** Runs a server under tsx on a free port. */
export async function serveWithTsx(t, script, tsconfig, env = {}) {
  const server = await launch(t, [process.execPath, '--import', 'tsx', script], /127\.0\.0\.1:(\d+)/, {
    PORT: '0',
    TSX_TSCONFIG_PATH: tsconfig,
    ...env
  })
  return { ...server, port: Number(server.match[1]) }
}

export const serveExample = (t, env) => serveWithTsx(t, 'examples/library/server.ts', 'examples/tsconfig.json', { LOG_LEVEL: 'silent', ...env })

export const serveRealWorld = (t, env) => serveWithTsx(t, 'examples/realworld/server.ts', 'examples/tsconfig.json', { LOG_LEVEL: 'silent', ...env })

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

export function findProgram(...names) {
  const found = names.flatMap(name => process.env.PATH.split(delimiter).map(folder => join(folder, name))).find(existsSync)
  if (found === undefined) throw new Error(`The system tests need ${names[0]} on the PATH.`)
  return found
}
