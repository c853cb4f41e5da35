import { executionAsyncResource } from 'node:async_hooks'

const kept: object[] = []

/**
 * A full garbage collection between two ticks can take the hidden class of `process.nextTick`'s entries with it.
 * V8 then leaves that function on a slow path for good, which costs every route of the process about a tenth of its
 * speed. A dispatcher's start-up can cause such a collection, so it keeps one entry, and with it the class, alive.
 */
export function keepTickShape(): void {
  process.nextTick(() => kept.push(executionAsyncResource()))
}
