import { buildFixture } from './fixture.js'

buildFixture()
  .then(app => app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) }))
  .then(address => console.log(`The fixture is at ${address}`))
