import { splitHeaderList } from './header-list.js'

interface HeaderHolder {
  getHeader(name: string): unknown
  header(name: string, value: string): unknown
}

/** Adds to the Vary header, and keeps what the host has put there. */
export function addVary(response: HeaderHolder, ...names: string[]): void {
  const present = splitHeaderList([response.getHeader('vary') ?? []].flat().join(','))
  const known = present.map(name => name.toLowerCase())
  if (known.includes('*')) return
  response.header('vary', [...present, ...names.filter(name => !known.includes(name.toLowerCase()))].join(', '))
}
