import { append } from 'vary'
import { splitHeaderList } from './header-list.js'

interface HeaderHolder {
  getHeader(name: string): unknown
  header(name: string, value: unknown): unknown
}

/** Adds to the Vary header, and keeps what the host has put there. */
export function addVary(response: HeaderHolder, ...names: string[]): void {
  const vary = append(String(response.getHeader('vary') ?? ''), names.flatMap(splitHeaderList))
  if (vary !== '') response.header('vary', vary)
}

/** Sets each header, but adds to Vary. */
export function setHeaders<Response extends HeaderHolder>(
  response: Response,
  headers: Readonly<Record<string, string | number | readonly string[]>>
): Response {
  for (const name in headers) {
    if (name === 'vary') addVary(response, String(headers[name]))
    else response.header(name, headers[name])
  }
  return response
}
