/**
 * The base of every error of this library. `code` is stable and starts with `DISPATCHER_`; the message may change.
 *
 * @example
 * if (error instanceof DispatcherError && error.code === 'DISPATCHER_VIEW_NOT_FOUND') alert(error)
 */
export class DispatcherError extends Error {
  readonly code: string

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options)
    this.name = new.target.name
    this.code = `DISPATCHER_${code}`
  }
}

/** A mistake in the application's set-up. */
export class ConfigurationError extends DispatcherError {}

/** Components need each other. `names` go once round the circle. */
export class CircularDependencyError extends ConfigurationError {
  constructor(names: readonly string[]) {
    super(
      'CIRCULAR_DEPENDENCY',
      `The dependencies form a circle: ${names.join(' -> ')}. ` +
        'Move what they share into a class of its own, or inject one of them through delay().'
    )
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** The error, its cause, that one's cause, and so on. */
export function causesOf(error: unknown): unknown[] {
  const chain = [error]
  while (error instanceof Error && error.cause != null && !chain.includes(error.cause)) {
    chain.push((error = error.cause))
  }
  return chain
}
