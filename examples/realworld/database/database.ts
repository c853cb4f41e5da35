import { AsyncLocalStorage } from 'node:async_hooks'
import { Dependencies, Service, Value } from 'fastify-dispatcher'
import { CamelCasePlugin, Kysely, sql, type Transaction } from 'kysely'
import { embeddedDialect, serverDialect } from './dialects.js'
import { migrate } from './migrations.js'
import type { Tables } from './tables.js'

@Service()
@Dependencies(Value('database.url', { type: 'string', defaultValue: '' }))
export class Database {
  private readonly pool: Kysely<Tables>
  private readonly current = new AsyncLocalStorage<Transaction<Tables>>()

  constructor(url: string) {
    const dialect = url === '' ? embeddedDialect() : serverDialect(url)
    this.pool = new Kysely({ dialect, plugins: [new CamelCasePlugin()] })
  }

  /** Where each query starts: in the caller's transaction, if there is one. */
  get query(): Kysely<Tables> {
    return this.current.getStore() ?? this.pool
  }

  /** Commits when `work` resolves, and rolls back when it rejects. Inside a transaction, it joins that one. */
  transaction<T>(work: () => Promise<T>): Promise<T> {
    if (this.current.getStore() !== undefined) return work()
    return this.pool.transaction().execute(async transaction => {
      const result = await this.current.run(transaction, work)
      // If `work` has caught a query's error, PostgreSQL would roll back at the commit without a word. This fails instead.
      await sql`select 1`.execute(transaction)
      return result
    })
  }

  afterPropertiesSet(): Promise<void> {
    return migrate(this.pool)
  }

  dispose(): Promise<void> {
    return this.pool.destroy()
  }
}
