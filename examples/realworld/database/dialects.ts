import { PGlite } from '@electric-sql/pglite'
import {
  CompiledQuery,
  PostgresAdapter,
  PostgresDialect,
  PostgresIntrospector,
  PostgresQueryCompiler,
  type DatabaseConnection,
  type Dialect,
  type Driver,
  type QueryResult
} from 'kysely'
import { Pool } from 'pg'

/** A PostgreSQL server. */
export function serverDialect(connectionString: string): Dialect {
  const pool = new Pool({ connectionString, connectionTimeoutMillis: 10_000 })
  // A lost connection fails its queries, and is replaced. Without these listeners it would also end the process.
  pool.on('error', () => {}).on('connect', client => client.on('error', () => {}))
  return new PostgresDialect({ pool })
}

/** PostgreSQL inside this process, with its data in memory. */
export function embeddedDialect(): Dialect {
  return {
    createDriver: () => new PGliteDriver(),
    createAdapter: () => new PostgresAdapter(),
    createIntrospector: db => new PostgresIntrospector(db),
    createQueryCompiler: () => new PostgresQueryCompiler()
  }
}

/** PGlite is one connection. Its users take turns, or one request's queries would land in another's transaction. */
class PGliteDriver implements Driver, DatabaseConnection {
  private readonly pglite = new PGlite()
  /** The first has the connection, and the others wait for it. */
  private readonly queue: Array<() => void> = []

  init = () => this.pglite.waitReady
  destroy = () => this.pglite.close()

  beginTransaction = () => this.run('begin')
  commitTransaction = () => this.run('commit')
  rollbackTransaction = () => this.run('rollback')

  async acquireConnection(): Promise<DatabaseConnection> {
    await new Promise<void>(proceed => {
      if (this.queue.push(proceed) === 1) proceed()
    })
    return this
  }

  async releaseConnection(): Promise<void> {
    this.queue.shift()
    this.queue[0]?.()
  }

  async executeQuery<Row>({ sql, parameters }: CompiledQuery): Promise<QueryResult<Row>> {
    const { rows, affectedRows = 0 } = await this.pglite.query<Row>(sql, [...parameters])
    return { rows, numAffectedRows: BigInt(affectedRows) }
  }

  async *streamQuery<Row>(query: CompiledQuery): AsyncIterableIterator<QueryResult<Row>> {
    yield await this.executeQuery<Row>(query)
  }

  private async run(command: string): Promise<void> {
    await this.executeQuery(CompiledQuery.raw(command))
  }
}
