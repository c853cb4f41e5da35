// What a service has around its routes, the same for native ones and for a dispatcher.

/** The four plugins that nearly every service has. */
export async function addPlugins(app) {
  await app.register(import('@fastify/helmet'))
  await app.register(import('@fastify/cors'))
  await app.register(import('@fastify/rate-limit'), { max: 1e9 })
  await app.register(import('@fastify/cookie'))
}

/** Gives a function that reads one row. */
export async function openRows() {
  const { default: pg } = await import('pg')
  const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL })
  return async id =>
    (await pool.query({ name: 'row', text: 'select * from books where id = $1', values: [id] })).rows[0]
}
