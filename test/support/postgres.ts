import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { findProgram, freePort } from './processes.js'

const DEBIAN = '/usr/lib/postgresql'

function program(name) {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN) : []
  return versions.map(version => join(DEBIAN, version, 'bin', name)).find(existsSync) ?? findProgram(name)
}

/** PostgreSQL refuses to run as root. */
function account() {
  if (process.getuid() !== 0) return { uid: process.getuid(), gid: process.getgid() }
  const id = flag => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }))
  return { uid: id('-u'), gid: id('-g') }
}

/** Starts an empty cluster in a temporary folder. It ends with the test. */
export async function startPostgres(t) {
  const folder = mkdtempSync(join(tmpdir(), 'fastify-dispatcher-postgres-'))
  const options = { ...account(), cwd: folder, env: { LC_ALL: 'C' } }
  const port = await freePort()
  let stop = async () => {}
  t.teardown(async () => {
    await stop()
    rmSync(folder, { recursive: true, force: true })
  })
  chownSync(folder, options.uid, options.gid)
  execFileSync(program('initdb'), ['--pgdata=data', '--username=test', '--auth=trust', '--encoding=UTF8', '--no-sync'], options)

  async function start() {
    const args = ['-D', 'data', '-h', '127.0.0.1', '-p', `${port}`, '-k', '', '-F']
    const child = spawn(program('postgres'), args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] })
    const exited = once(child, 'exit')
    stop = async () => {
      child.kill('SIGINT')
      await exited
    }
    let log = ''
    await new Promise((resolve, reject) => {
      child.stderr.on('data', chunk => (log += chunk).includes('ready to accept connections') && resolve())
      exited.then(() => reject(new Error(`PostgreSQL ended early: ${log}`)), reject)
    })
  }

  await start()
  return { url: `postgres://test@127.0.0.1:${port}/postgres`, start, stop: () => stop() }
}
