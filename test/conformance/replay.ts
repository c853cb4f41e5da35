import { readFileSync } from 'node:fs'
import { cookieJar, fromRoot, send } from '../support/index.js'

const LISTS = ['allow', 'access-control-allow-methods', 'access-control-allow-headers', 'access-control-expose-headers']

export function scenarios(file) {
  return readFileSync(fromRoot('test/conformance', file), 'utf8')
    .trim()
    .split('\n')
    .map(line => JSON.parse(line))
}

function normalise(name, value) {
  if (value === undefined) return null
  if (name === 'content-type') return value.split(';')[0].toLowerCase()
  return LISTS.includes(name)
    ? value
        .toLowerCase()
        .split(/\s*,\s*/)
        .sort()
        .join(',')
    : value
}

/** `observe` gives what the server noted of the last exchange. */
export async function replay(t, port, { name, exchanges }, observe = async () => ({})) {
  const jar = cookieJar()
  const actual = []
  for (const { method, url, headers, body, bodyBase64, expect } of exchanges) {
    const response = await send(port, {
      method,
      url,
      headers: { ...jar.headers(), ...headers },
      body: bodyBase64 ? Buffer.from(bodyBase64, 'base64') : body
    })
    jar.keep(response.headers)
    const seen = {
      ...(await observe()),
      ...response,
      json: 'json' in expect && response.text !== '' ? JSON.parse(response.text) : undefined,
      headers: Object.fromEntries(Object.keys(expect.headers ?? {}).map(header => [header, normalise(header, response.headers[header])]))
    }
    actual.push({ method, url, ...Object.fromEntries(Object.keys(expect).map(key => [key, seen[key]])) })
  }
  t.strictSame(
    actual,
    exchanges.map(({ method, url, expect }) => ({ method, url, ...expect })),
    `${name}: ${exchanges.length} exchanges`
  )
}
