import pg from 'pg'
import { startPostgres } from '../../.build/test/support/postgres.js'
import { BOOKS } from '../service.mjs'

/** Runs `use` beside a PostgreSQL cluster of its own. That shares the load's core, and servers find it by DATABASE_URL. */
export async function withDatabase(use) {
  let stop
  try {
    const { url } = await startPostgres({ teardown: end => (stop = end) })
    const client = new pg.Client(url)
    await client.connect()
    await client.query('create table books (id int primary key, title text, author text, pages int, lent boolean)')
    await client.query('insert into books select * from json_populate_recordset(null::books, $1)', [
      JSON.stringify(BOOKS)
    ])
    await client.end()
    process.env.DATABASE_URL = url
    return await use()
  } finally {
    await stop?.()
  }
}
