import type { FastifyReply, FastifyRequest } from 'fastify'
import { neverData } from '../support/data.js'

/** Renders a model. */
export interface View {
  /** The default is `text/html` for a string. */
  readonly contentType?: string
  /** Gives the body, or a promise of it. */
  render(model: Record<string, unknown>, request: FastifyRequest, reply: FastifyReply): unknown
}

export const REDIRECT = 'redirect:'
export const FORWARD = 'forward:'

/** Whether a view name sends the request elsewhere. */
export function passesOn(view: unknown): boolean {
  return typeof view === 'string' && (view.startsWith(REDIRECT) || view.startsWith(FORWARD))
}

/**
 * A handler's result that a view renders. postHandle may change it.
 *
 * @example
 * return new ModelAndView('books/list', { books })
 */
export class ModelAndView {
  /** A copy of the model that was given. */
  model: Record<string, unknown>

  constructor(
    /** A view or its name. Without one, the name comes from the path. */
    public view?: View | string,
    model: Readonly<Record<string, unknown>> = {},
    public status?: number
  ) {
    this.model = { ...model }
  }

  /** The view's name, if it is given by name. */
  get viewName(): string | undefined {
    return typeof this.view === 'string' ? this.view : undefined
  }

  set viewName(name: string | undefined) {
    this.view = name
  }

  /** Adds one attribute to the model. */
  addObject(name: string, value: unknown): this {
    this.model[name] = value
    return this
  }
}

neverData(ModelAndView, 'Return it alone, to have its view rendered.')
