import type { IncomingMessage } from 'node:http'
import type { FormFields } from '../../http/form.js'
import { FORM, MULTIPART, parseContentType } from '../../http/media-type.js'
import { parseQuery } from '../../http/query.js'

/** Another site could not send a real DELETE without a preflight, so its forms stay what they are. */
export function mayHideMethod({ method, headers }: IncomingMessage): boolean {
  const type = method === 'POST' ? parseContentType(headers['content-type'])?.essence : undefined
  return (type === FORM || type === MULTIPART) && headers['sec-fetch-site'] !== 'cross-site'
}

/** The method that a form asks for. Never a safe one, which checks for forged requests would let through. */
export function hiddenMethodOf({ url }: IncomingMessage, fields: FormFields | undefined): string | undefined {
  const asked = fields?._method ?? parseQuery(url!)._method
  return typeof asked === 'string' && /^(PUT|PATCH|DELETE)$/i.test(asked) ? asked.toUpperCase() : undefined
}
