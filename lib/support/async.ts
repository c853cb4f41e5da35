/** A value, or a promise of it. The dispatcher waits only where it is given a promise. */
export type MaybePromise<T> = T | PromiseLike<T>

/** A Fastify reply has a `then` too, and chained calls such as `reply.header()` return it: it does not count. */
export function isPromise<T>(value: MaybePromise<T>): value is PromiseLike<T> {
  if (typeof value !== 'object' || value === null) return false
  return value instanceof Promise || (typeof (value as PromiseLike<T>).then === 'function' && !('hijack' in value))
}

/**
 * A promise that has failed already. To return it costs a fraction of a throw, so a client's common mistakes take this
 * way. It must not reach the application, which may expect more of a promise than `then`.
 */
export class Rejection implements PromiseLike<never> {
  constructor(readonly error: unknown) {}

  then<A, B>(_next?: unknown, recover?: ((error: unknown) => MaybePromise<B>) | null): PromiseLike<A | B> {
    return recover == null ? this : Promise.resolve(this.error).then(recover)
  }
}

/** Calls `next` at once with a value, or later with a promise's. */
export function andThen<T, R>(value: MaybePromise<T>, next: (value: T) => MaybePromise<R>): MaybePromise<R> {
  return isPromise(value) ? value.then(next) : next(value)
}

/** Runs `action`, and gives what it throws or rejects with to `recover`. */
export function attempt<T>(action: () => MaybePromise<T>, recover: (error: unknown) => T): MaybePromise<T> {
  try {
    const result = action()
    return isPromise(result) ? result.then(undefined, recover) : result
  } catch (error) {
    return recover(error)
  }
}

/** Asks each item in turn, and gives the first answer that is neither undefined nor null. */
export function firstAnswer<T, R>(
  items: readonly T[],
  ask: (item: T) => MaybePromise<R | undefined>,
  from = 0
): MaybePromise<R | undefined> {
  for (let index = from; index < items.length; index++) {
    const answer = ask(items[index]!)
    if (isPromise(answer)) return answer.then(late => late ?? firstAnswer(items, ask, index + 1))
    if (answer != null) return answer
  }
  return undefined
}

/** Visits the items one after the other, waiting for each. */
export function inTurn<T>(items: readonly T[], visit: (item: T) => unknown): MaybePromise<void> {
  return firstAnswer(items, item => andThen(visit(item), () => undefined))
}

/** As `map`, but each item waits for the one before. */
export function mapInTurn<T>(
  items: readonly T[],
  change: (item: T, index: number) => unknown
): MaybePromise<unknown[]> {
  const results: unknown[] = []
  for (let index = 0; index < items.length; index++) {
    const result = change(items[index]!, index)
    if (isPromise(result)) return mapRest(items, change, results, result)
    results.push(result)
  }
  return results
}

async function mapRest<T>(
  items: readonly T[],
  change: (item: T, index: number) => unknown,
  results: unknown[],
  pending: unknown
): Promise<unknown[]> {
  results.push(await pending)
  while (results.length < items.length) results.push(await change(items[results.length]!, results.length))
  return results
}
