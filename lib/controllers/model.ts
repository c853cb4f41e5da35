import { dictionary } from '../support/objects.js'

/** The attributes that a controller's method gives its view. */
export class Model {
  private readonly attributes = dictionary<unknown>()

  addAttribute(name: string, value: unknown): this {
    this.attributes[name] = value
    return this
  }

  addAllAttributes(attributes: Readonly<Record<string, unknown>>): this {
    Object.assign(this.attributes, attributes)
    return this
  }

  getAttribute(name: string): unknown {
    return this.attributes[name]
  }

  containsAttribute(name: string): boolean {
    return name in this.attributes
  }

  /** The attributes themselves, not a copy. */
  asMap(): Record<string, unknown> {
    return this.attributes
  }
}

/**
 * What a redirect carries. Attributes fill the target's variables, and the rest become its query. Flash attributes
 * travel in the session.
 *
 * @example
 * to.addAttribute('id', book.id).addFlashAttribute('notice', 'Saved')
 * return 'redirect:/books/{id}'
 */
export class RedirectAttributes extends Model {
  /** @internal */
  readonly flashNames: string[] = []
  private readonly flash: () => Record<string, unknown>

  /** @internal */
  constructor(flash: () => Record<string, unknown>) {
    super()
    this.flash = flash
  }

  /** The value passes through JSON. A `BindingResult` arrives as one, with what was typed. */
  addFlashAttribute(name: string, value: unknown): this {
    this.flash()[name] = value
    this.flashNames.push(name)
    return this
  }
}

/** Ends the keeping of a controller's `@SessionAttributes`. */
export class SessionStatus {
  private complete = false

  /** The attributes leave the session after this request. */
  setComplete(): void {
    this.complete = true
  }

  isComplete(): boolean {
    return this.complete
  }
}
