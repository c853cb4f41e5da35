// Type-checked by client.test.ts, against the types that it generates from the example's document.
import assert from 'node:assert/strict'
import createClient, { type Middleware } from 'openapi-fetch'
import type { paths } from 'realworld-api'

type Step = (name: string, run: () => Promise<void>) => Promise<unknown>

interface Answer<Data> {
  data?: Data
  error?: { errors: Record<string, string[]> }
  response: Response
}

async function gives<Data>(status: number, call: Promise<Answer<Data>>): Promise<Data> {
  const { data, error, response } = await call
  assert.deepEqual([response.status, error], [status, undefined])
  return data!
}

async function refuses(status: number, errors: Record<string, string[]>, call: Promise<Answer<unknown>>) {
  const { error, response } = await call
  assert.deepEqual([response.status, error], [status, { errors: status === 422 ? { body: [], ...errors } : errors }])
}

const BLANK = ["can't be blank"]
const INVALID = ['is invalid']
const TAKEN = ['has already been taken']
const MISSING = ['not found']
const FORBIDDEN = ['forbidden']

export async function tell(baseUrl: string, check: Middleware, step: Step) {
  const clientWith = (token?: string) => {
    const client = createClient<paths>({ baseUrl, headers: token === undefined ? {} : { authorization: `Token ${token}` } })
    client.use(check)
    return client
  }
  const stranger = clientWith()
  const account = (username: string) => ({ username, email: `${username}@example.com`, password: 'correct horse' })
  const signUp = (user: ReturnType<typeof account>) => stranger.POST('/api/users', { body: { user } })
  const signIn = (email: string, password: string) => stranger.POST('/api/users/login', { body: { user: { email, password } } })
  const join = async (name: string) => clientWith((await gives(201, signUp(account(name)))).user.token)
  const [ada, bob] = [await join('ada'), await join('bob')]

  const at = (slug: string) => ({ params: { path: { slug } } })
  const of = (username: string) => ({ params: { path: { username } } })
  const draft = (title: string, tagList?: string[]) => ({ body: { article: { title, description: 'In short', body: 'At length', tagList } } })
  const write = async (title: string, tagList?: string[]) => (await gives(201, ada.POST('/api/articles', draft(title, tagList)))).article
  const search = async (query: paths['/api/articles']['get']['parameters']['query']) => {
    const { articles, articlesCount } = await gives(200, stranger.GET('/api/articles', { params: { query } }))
    return [articlesCount, ...articles.map(({ title }) => title)]
  }

  await step('signing up and in', async () => {
    const { token, ...user } = (await gives(200, signIn('ADA@example.com', 'correct horse'))).user
    assert.deepEqual(user, { username: 'ada', email: 'ada@example.com', bio: null, image: null })
    assert.equal((await gives(200, clientWith(token).GET('/api/user'))).user.username, 'ada')

    await refuses(401, { credentials: ['invalid'] }, signIn('ada@example.com', 'wrong horse'))
    await refuses(401, { credentials: ['invalid'] }, signIn('nobody@example.com', 'correct horse'))
    await refuses(422, { email: INVALID, password: BLANK }, signIn('ada@', ''))
    await refuses(422, { username: BLANK, email: BLANK, password: BLANK }, signUp({ username: ' ', email: '', password: '' }))
    await refuses(409, { username: TAKEN }, signUp({ ...account('ada'), email: 'other@example.com' }))
    await refuses(409, { email: TAKEN }, signUp({ ...account('other'), email: 'Ada@example.com' }))
    // @ts-expect-error a password is required
    await refuses(422, { password: BLANK }, stranger.POST('/api/users', { body: { user: { username: 'eve', email: 'eve@example.com' } } }))
  })

  await step('a token that is not ours is refused, and does not keep its holder from signing in', async () => {
    const [header, claims] = (await gives(200, ada.GET('/api/user'))).user.token.split('.')
    const unsigned = `${Buffer.from('{"alg":"none"}').toString('base64url')}.${claims}.`
    for (const token of ['nonsense', `${header}.${claims}.${'A'.repeat(43)}`, unsigned]) {
      await refuses(401, { token: INVALID }, clientWith(token).GET('/api/user'))
      await refuses(401, { token: INVALID }, clientWith(token).GET('/api/articles'))
    }
    await gives(200, clientWith('nonsense').POST('/api/users/login', { body: { user: account('ada') } }))
  })

  await step('changing an account', async () => {
    const eve = await join('eve')
    type Changes = paths['/api/user']['put']['requestBody']['content']['application/json']['user']
    const change = (user: Changes) => eve.PUT('/api/user', { body: { user } })
    await gives(200, change({ bio: 'Curious', image: 'https://example.com/eve.png' }))
    const { user } = await gives(200, change({ username: 'eva', password: 'another horse', image: '' }))
    assert.deepEqual([user.username, user.bio, user.image], ['eva', 'Curious', null])
    assert.equal((await gives(200, change({ bio: null }))).user.bio, null)
    await gives(200, signIn('eve@example.com', 'another horse'))
    await refuses(401, { credentials: ['invalid'] }, signIn('eve@example.com', 'correct horse'))

    await refuses(409, { username: TAKEN }, change({ username: 'ada' }))
    await refuses(422, { password: ['is too short (at least 8 characters)'] }, change({ password: 'short' }))
    await refuses(422, { user: ['needs at least one field'] }, change({}))
    // @ts-expect-error an address cannot be removed
    await refuses(422, { email: BLANK }, change({ email: null }))
  })

  await step('writing and finding articles', async () => {
    const first = await write('Crème brûlée!', ['sweet', 'food', 'sweet'])
    assert.match(first.slug, /^creme-brulee-\w+$/)
    assert.deepEqual(
      [first.tagList, first.favorited, first.favoritesCount, first.author],
      [['food', 'sweet'], false, 0, { username: 'ada', bio: null, image: null, following: false }]
    )
    assert.deepEqual(await gives(200, stranger.GET('/api/articles/{slug}', at(first.slug))), { article: first })
    assert.notEqual((await write('Soup', ['food'])).slug, (await write('Soup')).slug)

    assert.deepEqual(await search({}), [3, 'Soup', 'Soup', 'Crème brûlée!'])
    assert.deepEqual(await search({ tag: 'food', author: 'ada', offset: 1, limit: 1 }), [2, 'Crème brûlée!'])
    assert.deepEqual(await search({ offset: 9 }), [3])
    assert.deepEqual(await search({ author: 'nobody' }), [0])
    assert.deepEqual(await gives(200, stranger.GET('/api/tags')), { tags: ['food', 'sweet'] })

    await refuses(422, { title: BLANK, tagList: BLANK }, ada.POST('/api/articles', draft('', ['fine', ''])))
    await refuses(422, { tagList: ['is invalid', 'is invalid'] }, ada.POST('/api/articles', draft('Cut', ['\ud83d', '\ud83e'])))
    // @ts-expect-error a limit is a number
    await refuses(422, { limit: ['must be an integer'] }, stranger.GET('/api/articles', { params: { query: { limit: 'all' } } }))
  })

  await step('a write that fails halfway leaves nothing, and spares the writes beside it', async () => {
    const unstorable = { body: ["can't contain the character U+0000"] }
    const failing = () => refuses(422, unstorable, ada.POST('/api/articles', draft('Lost', ['\0'])))
    await Promise.all([failing(), write('Kept'), failing(), write('Kept'), failing()])
    assert.deepEqual(await search({ limit: 3 }), [5, 'Kept', 'Kept', 'Soup'])
  })

  await step('changing and deleting an article', async () => {
    const before = await write('Draft', ['old'])
    const change = async (slug: string, article: { title?: string; body?: string; tagList?: string[] }) =>
      (await gives(200, ada.PUT('/api/articles/{slug}', { ...at(slug), body: { article } }))).article
    const edited = await change(before.slug, { title: 'Draft', body: 'Better' })
    assert.deepEqual(edited, { ...before, body: 'Better', updatedAt: edited.updatedAt })
    assert.ok(edited.updatedAt > before.updatedAt)
    const { slug, tagList } = await change(before.slug, { title: 'Final', tagList: [] })
    assert.deepEqual([slug.split('-')[0], tagList], ['final', []])

    await refuses(403, { article: FORBIDDEN }, bob.PUT('/api/articles/{slug}', { ...at(slug), ...draft('Mine') }))
    await refuses(403, { article: FORBIDDEN }, bob.DELETE('/api/articles/{slug}', at(slug)))
    await gives(204, ada.DELETE('/api/articles/{slug}', at(slug)))
    await refuses(404, { article: MISSING }, stranger.GET('/api/articles/{slug}', at(slug)))
    await refuses(404, { article: MISSING }, ada.PUT('/api/articles/{slug}', { ...at(slug), ...draft('Again') }))
    await refuses(404, { article: MISSING }, ada.DELETE('/api/articles/{slug}', at(slug)))
  })

  await step('following, and the feed', async () => {
    const feed = () => gives(200, bob.GET('/api/articles/feed', { params: { query: { limit: 1 } } }))
    const isFollowedBy = async (client: typeof ada) => (await gives(200, client.GET('/api/profiles/{username}', of('ada')))).profile.following
    for (let times = 0; times < 2; times++) assert.ok((await gives(200, bob.POST('/api/profiles/{username}/follow', of('ada')))).profile.following)
    assert.deepEqual(await Promise.all([bob, ada, stranger].map(isFollowedBy)), [true, false, false])
    const { articles, articlesCount } = await feed()
    assert.deepEqual([articlesCount, articles.map(({ author }) => author.following)], [5, [true]])
    assert.equal((await gives(200, bob.DELETE('/api/profiles/{username}/follow', of('ada')))).profile.following, false)
    assert.deepEqual(await feed(), { articles: [], articlesCount: 0 })

    await refuses(404, { profile: MISSING }, stranger.GET('/api/profiles/{username}', of('nobody')))
    await refuses(404, { profile: MISSING }, bob.POST('/api/profiles/{username}/follow', of('nobody')))
    await refuses(404, { profile: MISSING }, bob.DELETE('/api/profiles/{username}/follow', of('nobody')))
  })

  await step('favorites', async () => {
    const { slug } = await write('Liked')
    const marks = ({ article }: { article: { favorited: boolean; favoritesCount: number } }) => [article.favorited, article.favoritesCount]
    for (let times = 0; times < 2; times++) assert.deepEqual(marks(await gives(200, bob.POST('/api/articles/{slug}/favorite', at(slug)))), [true, 1])
    assert.deepEqual(marks(await gives(200, ada.GET('/api/articles/{slug}', at(slug)))), [false, 1])
    assert.deepEqual(await search({ favorited: 'bob' }), [1, 'Liked'])
    assert.deepEqual(marks(await gives(200, bob.DELETE('/api/articles/{slug}/favorite', at(slug)))), [false, 0])

    await refuses(404, { article: MISSING }, bob.POST('/api/articles/{slug}/favorite', at('none')))
    await refuses(404, { article: MISSING }, bob.DELETE('/api/articles/{slug}/favorite', at('none')))
  })

  await step('comments', async () => {
    const [{ slug }, other] = [await write('Discussed'), await write('Ignored')]
    const say = (body: string, where = slug) => bob.POST('/api/articles/{slug}/comments', { ...at(where), body: { comment: { body } } })
    const list = (where = slug) => stranger.GET('/api/articles/{slug}/comments', at(where))
    const [{ comment: first }, { comment: second }] = [await gives(201, say('First')), await gives(201, say('Second'))]
    const removeFirst = (client: typeof ada, where = slug) =>
      client.DELETE('/api/articles/{slug}/comments/{id}', { params: { path: { slug: where, id: first.id } } })
    assert.deepEqual([first.body, first.author.username], ['First', 'bob'])
    assert.deepEqual(await gives(200, list()), { comments: [first, second] })

    await refuses(403, { comment: FORBIDDEN }, removeFirst(ada))
    await refuses(404, { comment: MISSING }, removeFirst(bob, other.slug))
    await gives(204, removeFirst(bob))
    assert.deepEqual(await gives(200, list()), { comments: [second] })

    await refuses(422, { body: BLANK }, say(''))
    for (const call of [say('Hello', 'none'), list('none'), removeFirst(bob, 'none')]) await refuses(404, { article: MISSING }, call)
    await gives(204, ada.DELETE('/api/articles/{slug}', at(slug)))
  })

  await step("the dispatcher's own refusals have the same shape", async () => {
    const send = (text: string, type: string) =>
      ada.POST('/api/articles', { ...draft('Unsent'), bodySerializer: () => text, headers: { 'content-type': type } })
    const answers = [await send('{', 'application/json'), await send('title=Form', 'application/x-www-form-urlencoded')]
    assert.deepEqual(
      answers.map(({ response, error }) => `${response.status} ${Object.keys(error!.errors)}`),
      ['400 body', '415 body']
    )
  })
}
