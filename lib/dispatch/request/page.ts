/** What forms, views and redirects keep for one request. Other requests never make one. */
export class Page {
  /** Of the parameters that were bound, by name. */
  bindingResults: Record<string, object> | undefined = undefined
  /** The view that was rendered last. */
  rendered: { readonly view: unknown; readonly model: Record<string, unknown> } | undefined = undefined
  /** For the target of a redirect, until the answer is sent. */
  flashOutput: Record<string, unknown> | undefined = undefined
  savedFlash: Record<string, unknown> | undefined = undefined
  /** One for each member that a form has written. */
  readonly undos: Array<() => void> = []

  takeBack(): void {
    for (const undo of this.undos.splice(0).reverse()) undo()
  }
}
