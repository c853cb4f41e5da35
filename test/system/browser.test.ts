import { join } from 'node:path'
import { chromium } from 'playwright-core'
import t from 'tap'
import { findProgram, serveExample } from '../support/processes.js'

const PIXEL = Buffer.from('iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==', 'base64')

t.test('a person uses the library in Chromium', async t => {
  const { port } = await serveExample(t)
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? findProgram('chromium', 'chromium-browser') })
  t.teardown(() => browser.close())
  const page = await browser.newPage({ baseURL: `http://127.0.0.1:${port}`, viewport: { width: 1180, height: 620 }, locale: 'en-GB' })
  const faults = []
  page.on('dialog', dialog => faults.push(`dialog: ${dialog.message()}`) && dialog.dismiss())
  page.on('pageerror', error => faults.push(error.message))

  const path = () => new URL(page.url()).pathname
  const follow = selector => Promise.all([page.waitForEvent('load'), page.click(selector)])
  const submit = async fields => {
    for (const [name, value] of Object.entries(fields)) await page.fill(`[name=${name}]`, value)
    await follow('main button[type=submit]')
  }
  // SCREENSHOTS=<folder> keeps a picture of each step.
  const picture = name => process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) })

  await t.test('login', async t => {
    await page.goto('/about.html')
    t.equal(await page.textContent('h1'), 'About', 'a stranger may read static pages')
    await page.goto('/books')
    t.equal(path(), '/user/login', 'but is sent from the books to the login')
    await submit({ username: 'reader', password: 'wrong' })
    t.match(await page.textContent('.problem'), 'do not match')
    await picture('login')
    await submit({ password: 'library' })
    t.equal(path(), '/books')
    t.equal(await page.locator('.shelf li').count(), 5)
  })

  await t.test('a failed form, a good one, and its notice', async t => {
    await follow('a[href="/books/new"]')
    await submit({ title: 'Middlemarch', author: '', year: 'long ago' })
    t.same(await page.locator('.error').allTextContents(), ['Say who wrote it.', 'Write the year in digits.'])
    t.same([await page.inputValue('[name=title]'), await page.inputValue('[name=year]')], ['Middlemarch', 'long ago'], 'the input is kept')
    await picture('form')
    await submit({ author: 'George Eliot', year: '1871' })
    t.equal(await page.textContent('.notice'), '“Middlemarch” is on the shelves.')
    await picture('books')
    await page.reload()
    t.equal(await page.locator('.notice').count(), 0, 'the notice is shown once')
    t.equal(await page.locator('.shelf li').count(), 6, 'and the reload posts nothing')
  })

  await t.test('both switches last', async t => {
    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor')
    const light = await background()
    await follow('#language')
    await follow('#theme')
    await page.goto('/books')
    t.equal(await page.textContent('h1'), '馆藏图书')
    t.not(await background(), light)
    await picture('dark')
    await follow('#language')
    await follow('#theme')
    t.same([await page.textContent('h1'), await background()], ['On the shelves', light])
  })

  await t.test('an upload', async t => {
    const upload = async (name, buffer) => {
      await page.setInputFiles('[name=cover]', { name, mimeType: 'image/png', buffer })
      await submit({})
    }
    await page.goto('/books/6')
    await upload('notes.png', Buffer.from('<html>'))
    t.match(await page.textContent('.problem'), 'no PNG')
    await picture('book')
    await upload('huge.png', Buffer.alloc(3e6))
    t.match(await page.textContent('.problem'), 'larger than 2 MB')
    await upload('vast.png', Buffer.alloc(25 * 2 ** 20))
    t.match(await page.textContent('.problem'), 'larger than 2 MB')
    await upload('封面.png', PIXEL)
    t.equal(await page.textContent('.notice'), 'The cover has been changed.')
    t.equal(await page.locator('img.cover').evaluate(image => image.naturalWidth), 1)
  })

  await t.test('an edit changes the declared fields, and a forged one changes nothing', async t => {
    await page.goto('/books/3')
    await follow('#edit')
    t.same([await page.inputValue('[name=year]'), await page.isChecked('[name=lendable]')], ['1818', true])
    await page.uncheck('[name=lendable]')
    await submit({ year: '1831', '"copies[1].shelf"': '' })
    t.same([await page.locator('.error').allTextContents(), await page.isChecked('[name=lendable]')], [['Say where it stands.'], false])
    await picture('edit')
    const forged = '<input type="hidden" name="id" value="1"><input type="hidden" name="copies[1].barcode" value="forged">'
    await page.locator('main form').evaluate((form, html) => form.insertAdjacentHTML('beforeend', html), forged)
    await submit({ '"copies[1].shelf"': 'Gothic' })
    t.same([path(), await page.textContent('#lending')], ['/books/3', 'For reading here only'])
    t.same(await page.locator('.copies li').allTextContents(), ['1003-A: New arrivals', '1003-B: Gothic'])
    await picture('edited')
    const books = await (await page.request.get('/api/books?limit=3')).json()
    t.match(books, [{ id: 1, title: 'Pride and Prejudice' }, { id: 2 }, { id: 3, year: 1831 }])
  })

  await t.test('an error is a page', async t => {
    t.same([(await page.goto('/books/999')).status(), await page.textContent('h1')], [404, 'That is not on our shelves'])
    await picture('missing')
    t.same([(await page.goto('/books/x/edit')).status(), await page.textContent('h1')], [400, 'Something went wrong'])
  })

  await t.test('a title of <script> is text', async t => {
    const title = '<script>alert("x")</script>'
    await page.goto('/books/new')
    await submit({ title, author: 'Anonymous', year: '2000' })
    t.equal(await page.locator('.shelf h2').last().textContent(), title)
    t.match(await page.textContent('.notice'), title)
    t.equal(await page.locator('main script').count(), 0)
  })

  await t.test('Swagger UI lists the API', async t => {
    await page.goto('/docs')
    await page.waitForSelector('[data-path="/api/books/{id}"]')
    t.equal(await page.locator('[data-path="/admin/mappings"]').count(), 1)
    await picture('swagger')
  })

  await t.test('signing out', async t => {
    await page.goto('/books')
    await follow('#logout')
    await page.goto('/admin')
    t.equal(path(), '/user/login')
    t.same(faults, [])
  })
})
