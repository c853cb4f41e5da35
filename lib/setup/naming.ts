import { ConfigurationError, messageOf } from '../support/errors.js'
import { nameOf } from '../support/objects.js'

/** Runs a component's part of the start, so that a failure names it. */
export async function naming(role: string, component: unknown, action: () => unknown): Promise<void> {
  try {
    await action()
  } catch (cause) {
    throw new ConfigurationError(
      'COMPONENT_FAILED',
      `The ${role} '${nameOf(component) || 'anonymous'}' failed: ${messageOf(cause)}`,
      { cause }
    )
  }
}
