import { lineageOf } from './lineage.js'

const notices = new WeakMap<object, string[]>()

/** Keeps a warning about a class or an object for the start, because decorators and constructors have no log. */
export function addNotice(owner: object, message: string): void {
  notices.set(owner, [...(notices.get(owner) ?? []), message])
}

export function noticesOf(component: object): string[] {
  return [...new Set([component, ...lineageOf(component)])].flatMap(owner => notices.get(owner) ?? [])
}
