// Fetches another major version of Node. As a script, it prints the folder of the program: node node.mjs 24
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync } from 'node:fs'
import { join } from 'node:path'

const CACHE = join(import.meta.dirname, '../../node_modules/.cache')
const run = (command, args) => execFileSync(command, args, { stdio: ['ignore', 2, 2] })

function fromCondaForge(version) {
  const folder = join(CACHE, `conda-node-${version}`)
  const args = ['create', '--quiet', '--yes', '--prefix', folder, '--override-channels', '--channel', 'conda-forge']
  return { bin: join(folder, 'bin'), install: () => run('micromamba', [...args, `nodejs=${version}`]) }
}

function fromNpm(version) {
  const { platform, arch } = process
  const name = `node-${platform === 'darwin' && arch === 'arm64' ? 'bin-darwin' : platform}-${arch}`
  const folder = join(CACHE, `npm-node-${version}`)
  const args = ['install', '--prefix', folder, '--no-save', '--no-audit', '--no-fund', '--ignore-scripts']
  return { bin: join(folder, 'node_modules', name, 'bin'), install: () => run('npm', [...args, `${name}@${version}`]) }
}

/** The copy on npm is not from Node's own project, so it serves only where there is no micromamba. */
export function fetchNode(version) {
  if (!/^\d+(?:\.\d+){0,2}$/.test(version)) throw new Error(`'${version}' is no version of Node. Try 24.`)
  const { bin, install } =
    spawnSync('micromamba', ['--version']).status === 0 ? fromCondaForge(version) : fromNpm(version)
  mkdirSync(CACHE, { recursive: true })
  if (!existsSync(join(bin, 'node'))) install()
  return bin
}

if (process.argv[1] === import.meta.filename) console.log(fetchNode(process.argv[2]))
