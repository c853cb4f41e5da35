import { Database } from '../../examples/realworld/database/database.js'

// Prints how a transaction ends whose work has caught a query's error.
const db = new Database('')
const work = () =>
  db.query
    .selectFrom('users')
    .selectAll()
    .execute()
    .catch(() => {})
console.log(
  await db.transaction(work).then(
    () => 'committed',
    error => `failed with ${error.code}`
  )
)
await db.dispose()
