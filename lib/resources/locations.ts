import { realpathSync, statSync } from 'node:fs'
import { realpath, stat } from 'node:fs/promises'
import { join, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { ResponseStatusError } from '../http/errors.js'
import { invalidOption } from '../support/check.js'

/** A file that may be served. */
export interface Resource {
  readonly folder: string
  readonly segments: readonly string[]
  readonly size: number
}

/** An empty segment, a dotfile, or one that a file system would read as more than a name. */
const UNSAFE_SEGMENT = /^$|^\.|[/\\\0]/

export function isSafePath(segments: readonly string[]): boolean {
  return !segments.some(segment => UNSAFE_SEGMENT.test(segment))
}

/** The file in the first of the folders that has it. */
export async function findIn(folders: readonly string[], segments: readonly string[]): Promise<Resource | undefined> {
  if (!isSafePath(segments)) return undefined
  for (const folder of folders) {
    try {
      // A symbolic link must not lead out of the folder, or to a dotfile, either.
      const file = await realpath(join(folder, ...segments))
      if (!file.startsWith(folder + sep) || file.includes(`${sep}.`, folder.length)) continue
      const stats = await stat(file)
      if (stats.isFile()) return { folder, segments, size: stats.size }
    } catch (error) {
      if (!/^(ENOENT|ENOTDIR|ENAMETOOLONG|ELOOP|EACCES|EINVAL)$/.test((error as NodeJS.ErrnoException).code ?? '')) {
        throw new ResponseStatusError(500, 'The file could not be read.', { cause: error })
      }
    }
  }
  return undefined
}

export function requireFallback(folders: readonly string[], fallback: string): void {
  if (folders.some(folder => statSync(join(folder, fallback), { throwIfNoEntry: false })?.isFile())) return
  throw invalidOption(`The fallback '${fallback}'`, 'is in none of its locations. Build it first, or correct the name.')
}

export function realFolder(location: string | URL): string {
  const text = String(location)
  const path = text.startsWith('file://') ? fileURLToPath(text) : text.replace(/^file:/, '')
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory() === true) return realpathSync(path)
  throw invalidOption(
    `The resource location '${text}'`,
    'is no folder. Create it, or correct the path, which is relative to the working directory.'
  )
}
