import type { FastifyReply, FastifyRequest } from 'fastify'
import type { FlashMapManager } from '../contracts/strategies.js'
import { reviveResults, storeResults, type StoredResults } from './flashed-results.js'
import { removeFromSession, requireSession, sessionOf, type HostSession } from './host-session.js'
import { isObject } from '../support/objects.js'

/** How long flash attributes wait, and how many sets of them. */
export interface FlashOptions {
  /** In milliseconds. The default is 180,000. */
  readonly timeout?: number
  /** The most flash maps in one session; the oldest gives way. The default is 10. */
  readonly maxPerSession?: number
}

/** This shape is in users' session stores. A change needs a new version, and a way to read the old. */
interface StoredFlashMap {
  /** The target's decoded path, with the prefix. Null matches any. */
  readonly path: string | null
  readonly params: ReadonlyArray<readonly [string, string]>
  /** Milliseconds since 1970. */
  readonly expiresAt: number
  readonly attributes: Record<string, unknown>
  /** Since version 2. */
  readonly results?: StoredResults
}

const KEY = 'fastify-dispatcher.flash'
const VERSIONS: readonly unknown[] = [1, 2]

/** Keeps flash maps in the host's session. */
export class SessionFlashMapManager implements FlashMapManager {
  constructor(private readonly options: FlashOptions) {}

  retrieveAndUpdate(request: FastifyRequest): Record<string, unknown> | undefined {
    const session = sessionOf(request)
    const stored = session === undefined ? [] : load(session)
    if (session === undefined || stored.length === 0) return undefined
    const { path, params } = targetOf('', request)
    const live = stored.filter(isLive)
    const [match] = live
      .filter(
        map =>
          (map.path === null || path === map.path || path === `${map.path}/`) &&
          map.params.every(([name, value]) => params.some(param => param[0] === name && param[1] === value))
      )
      .sort((a, b) => Number(a.path === null) - Number(b.path === null) || b.params.length - a.params.length)
    if (match !== undefined || live.length < stored.length) {
      store(
        session,
        live.filter(map => map !== match)
      )
    }
    return match && reviveResults(match.attributes, match.results, request)
  }

  saveOutputFlashMap(
    attributes: Record<string, unknown>,
    location: string | undefined,
    request: FastifyRequest,
    _reply: FastifyReply
  ): void {
    const { timeout = 180_000, maxPerSession = 10 } = this.options
    const session = requireSession(request, 'A flash attribute')
    const results = storeResults(attributes)
    const map: StoredFlashMap = {
      ...(location === undefined ? { path: null, params: [] } : targetOf(location, request)),
      expiresAt: Date.now() + timeout,
      // The memory store would keep live objects that no other store could.
      attributes: JSON.parse(JSON.stringify(attributes)) as Record<string, unknown>,
      ...(results && { results })
    }
    store(session, [...load(session).filter(isLive), map].slice(-Math.max(1, maxPerSession)))
  }
}

function isLive(map: StoredFlashMap): boolean {
  return map.expiresAt > Date.now()
}

function load(session: HostSession): StoredFlashMap[] {
  const stored = session.get(KEY)
  if (!isObject(stored) || !VERSIONS.includes(stored.version) || !Array.isArray(stored.maps)) return []
  return (stored.maps as unknown[]).filter(
    (map): map is StoredFlashMap => isObject(map) && Array.isArray(map.params) && isObject(map.attributes)
  )
}

function store(session: HostSession, maps: readonly StoredFlashMap[]): void {
  if (maps.length === 0) return removeFromSession(session, KEY)
  // The lowest version that holds them, so that an older release on the same store still reads what it can.
  session.set(KEY, { version: maps.some(map => map.results !== undefined) ? 2 : 1, maps })
}

/** Resolves a location as the browser does: against the URL that it asked for, before any rewriting. */
function targetOf(location: string, { originalUrl }: FastifyRequest): Pick<StoredFlashMap, 'path' | 'params'> {
  try {
    const url = new URL(location, originalUrl.startsWith('/') ? `http://localhost${originalUrl}` : originalUrl)
    return { path: decodeURIComponent(url.pathname), params: [...url.searchParams] }
  } catch {
    return { path: location, params: [] }
  }
}
