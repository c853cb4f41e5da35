import type { IncomingHttpHeaders } from 'node:http'
import { parseAccept } from '../http/media-type.js'

/** The page itself, and the types of extensions such as `.com` and `.org`, in which a page's name may well end. */
const NO_ASSET = /^text\/html$|^(?!image|font|audio|video)[a-z]+\/(x-|vnd\.)/

/**
 * Whether a request for a missing file is for a page. A browser names HTML only when it navigates: for a script, an image
 * or `fetch()` it accepts anything. `type` is that of the name's extension, if it has a known one.
 */
export function wantsPage({ accept }: IncomingHttpHeaders, name: string, type: string | null): boolean {
  if (accept === undefined) return !name.includes('.')
  return (type === null || NO_ASSET.test(type)) && parseAccept(accept).some(({ essence }) => essence === 'text/html')
}

/** The page names the scripts of one build, so a client must ask for it each time. */
export function revalidated(cacheControl = ''): string {
  if (/no-store/i.test(cacheControl)) return cacheControl
  return /private/i.test(cacheControl) ? 'private, no-cache' : 'no-cache'
}
