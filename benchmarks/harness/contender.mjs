import { deepStrictEqual, equal, ok } from 'node:assert/strict'
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { cpus } from 'node:os'
import { TOKEN } from '../service.mjs'
import { headersOf } from '../workloads.mjs'

/** Puts this process, and so the load, on the second core. The servers all get the first. */
export const pinned = cpus().length > 1 && spawnSync('taskset', ['-apc', '1', String(process.pid)]).status === 0

/** Starts a script on the servers' core, and waits for its first message. */
export async function launch(script, args = [], flags = []) {
  const command = [...(pinned ? ['taskset', '-c', '0'] : []), process.execPath, ...flags, script, ...args]
  const child = spawn(command[0], command.slice(1), { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] })
  const exited = once(child, 'exit')
  const next = () =>
    new Promise((resolve, reject) => {
      child.once('message', resolve)
      exited.then(() => reject(new Error(`${[script, ...args].join(' ')} has exited`)))
    })
  return {
    ...(await next()),
    ask(question = 'usage') {
      child.send(question)
      return next()
    },
    async stop() {
      if (child.connected) child.disconnect()
      return (await exited)[0]
    }
  }
}

/** No contender is timed before it has shown that it does all the work. */
export async function checkAnswers(name, server, workload) {
  const { requests, guarded, hooked, plugins, around } = workload
  for (const { method, url, body, status = 200, location = null, answer } of requests) {
    const call = token =>
      fetch(`http://127.0.0.1:${server.port}${url}`, {
        method,
        body,
        headers: { 'x-token': token, ...headersOf(workload, { body }) }
      })
    const response = await call(TOKEN)
    equal(response.status, status, `${name} gives the status of ${url}`)
    equal(response.headers.get('location'), location, `${name} gives the location of ${url}`)
    const json = await response.json()
    if (answer !== undefined) deepStrictEqual(json, answer, `${name} gives the body of ${url}`)
    for (const header of plugins ? ['x-frame-options', 'access-control-allow-origin', 'x-ratelimit-remaining'] : []) {
      ok(response.headers.has(header), `${name} sends ${header}`)
    }
    if (!guarded) continue
    equal(response.headers.get('x-served-by'), 'bench', `${name} sets the header`)
    const refusal = await call('wrong')
    await refusal.text()
    equal(refusal.status, 401, `${name} checks the header`)
  }
  if (hooked === 'all') ok((await server.ask()).hooked >= requests.length * 2, `${name} runs the route hooks`)
  if (around) ok((await server.ask()).hooked >= requests.length, `${name} runs what stands around the handler`)
  if (guarded) ok((await server.ask()).completed >= requests.length, `${name} counts completions`)
}
