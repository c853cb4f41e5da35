import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { start } from '../support/index.js'

t.test('a missing image, font or film never gets the fallback', async t => {
  const locations = t.testdir()
  writeFileSync(join(locations, 'index.html'), 'page')
  const app = await start(t, { resources: { path: '/**', locations, fallback: 'index.html' } })
  const statusOf = async url => (await app.inject({ url, headers: { accept: 'text/html' } })).statusCode
  for (const url of ['/x.ico', '/x.psd', '/x.woff2', '/x.avi', '/x.flac']) t.equal(await statusOf(url), 404, url)
  t.equal(await statusOf('/users/ada@example.com'), 200)
})
