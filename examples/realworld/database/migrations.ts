import { Migrator, sql, type Kysely, type Migration, type RawBuilder } from 'kysely'
import type { Tables } from './tables.js'

const inTurn = (...statements: Array<RawBuilder<unknown>>): Migration => ({
  async up(db) {
    for (const statement of statements) await statement.execute(db)
  }
})

/** They run in the order of their names. Never change one that has run: add another. */
const migrations = {
  '001-users': inTurn(
    sql`create table users (
      id uuid primary key default gen_random_uuid(),
      username text not null,
      email text not null,
      password_hash text not null,
      bio text,
      image text
    )`,
    sql`create unique index unique_username on users (username)`,
    sql`create unique index unique_email on users (lower(email))`,
    sql`create table follows (
      follower_id uuid references users on delete cascade,
      followed_id uuid references users on delete cascade,
      primary key (follower_id, followed_id)
    )`,
    sql`create table secrets (name text primary key, value text not null)`
  ),

  '002-articles': inTurn(
    sql`create table articles (
      id integer primary key generated always as identity,
      author_id uuid not null references users on delete cascade,
      slug text not null unique,
      title text not null,
      description text not null,
      body text not null,
      created_at timestamptz not null default now(),
      updated_at timestamptz not null default now()
    )`,
    sql`create index on articles (author_id)`,
    sql`create table tags (
      article_id integer references articles on delete cascade,
      name text,
      primary key (article_id, name)
    )`,
    sql`create index on tags (name)`,
    sql`create table favorites (
      article_id integer references articles on delete cascade,
      user_id uuid references users on delete cascade,
      primary key (article_id, user_id)
    )`,
    sql`create index on favorites (user_id)`
  ),

  '003-comments': inTurn(
    sql`create table comments (
      id integer primary key generated always as identity,
      article_id integer not null references articles on delete cascade,
      author_id uuid not null references users on delete cascade,
      body text not null,
      created_at timestamptz not null default now(),
      updated_at timestamptz not null default now()
    )`,
    sql`create index on comments (article_id)`
  )
}

/** Kysely holds a lock in the database meanwhile, so several processes may start at once. */
export async function migrate(db: Kysely<Tables>): Promise<void> {
  const migrator = new Migrator({ db, provider: { getMigrations: async () => migrations } })
  const { error } = await migrator.migrateToLatest()
  if (error !== undefined) throw error
}
