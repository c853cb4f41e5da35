import { readdirSync, readFileSync, statSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseLocale } from '../http/language.js'
import { invalidOption } from '../support/check.js'
import { javaMessage, type Message } from './message-format.js'
import { parseProperties, type PropertyEntry } from './properties.js'
import { addBundle, type Catalog } from './sources.js'

type Warn = (message: string) => void

const EXTENSION = '.properties'
/** The languages that windows-1252 can write. A file of another is likely to be in another code page. */
const WESTERN =
  'af br ca da de en es et eu fi fil fo fr fy ga gd gl id is it lb ms nb nl nn no oc pt rm sq sv sw'.split(' ')
/** What other code pages look like in it: unassigned bytes, long runs, a sign inside a word, or a part in UTF-8. */
const UNLIKELY = /\ufffd|[\xa1-\xff]{4}|[a-z][ƒ†‡ˆ‰˜ŠŒŽŸ¡-¬¯-³¶¸-¿„‚”][a-z]|[ÂÃ][\xa1-\xbf]|â€/

/** For each base name, the bundles in `messages.properties`, `messages_de.properties` and so on. */
export function readBundles(locations: ReadonlyArray<string | URL>, warn: Warn): Catalog[] {
  const bases = locations.map(each => (String(each).startsWith('file:') ? fileURLToPath(each) : String(each)))
  const stems = bases.map(base => resolve(dirname(base), basename(base, EXTENSION)))
  return bases.map(base => {
    const [folder, name] = [dirname(base), basename(base, EXTENSION)]
    const catalog: Catalog = new Map()
    const files = statSync(folder, { throwIfNoEntry: false })?.isDirectory() === true ? readdirSync(folder) : []
    for (const file of files.filter(each => each.startsWith(name) && each.toLowerCase().endsWith(EXTENSION))) {
      const path = join(folder, file)
      const suffix = file.slice(name.length, -EXTENSION.length)
      // It belongs to a longer base name of the list, as `messages_api.properties` may.
      if (stems.some(stem => basename(stem).length > name.length && isFileOf(stem, path))) continue
      const locale = suffix === '' ? '' : parseLocale(suffix.slice(1))
      if (locale !== undefined && /^(?:_|$)/.test(suffix)) addBundle(catalog, locale, readBundle(path, locale, warn))
      else if (/^[_.-]/.test(suffix)) {
        warn(
          `The messages in ${path} are not read. Name the file as ${name}_de_AT${EXTENSION} is, or list its base name.`
        )
      }
    }
    if (catalog.size > 0) return catalog
    throw invalidOption(`The messages '${base}'`, `have no file such as ${name}${EXTENSION} in '${folder}'.`)
  })
}

function isFileOf(stem: string, path: string): boolean {
  return resolve(path) === stem + EXTENSION || resolve(path).startsWith(`${stem}_`)
}

function readBundle(path: string, locale: string, warn: Warn): Array<[string, Message]> {
  const entries = parseProperties(readFileSync(path), `The file ${path}`)
  const doubtful = firstDoubtful(entries, locale)
  if (doubtful !== undefined) {
    warn(
      `Line ${doubtful.line} of ${path} is not UTF-8. Read as windows-1252, '${doubtful.key}' is ` +
        `'${doubtful.value.slice(0, 60)}', which may be wrong. Save the file as UTF-8.`
    )
  }
  const mixed = entries.find(({ hadZeros }) => hadZeros)
  if (mixed !== undefined) {
    warn(`Line ${mixed.line} of ${path} has zero bytes, which are left out. Save the whole file as UTF-8.`)
  }
  return entries.map(({ key, value }) => [key, javaMessage(value, `The message '${key}' in ${path}`, warn)])
}

/** The first entry for which windows-1252 is only a guess. */
function firstDoubtful(entries: readonly PropertyEntry[], locale: string): PropertyEntry | undefined {
  const isWestern = locale === '' || WESTERN.includes(locale.split('-', 1)[0]!)
  return entries.find(({ isLegacy, value }) => isLegacy && (!isWestern || UNLIKELY.test(value)))
}
