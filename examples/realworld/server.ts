import { buildApp } from './app.js'

async function main(): Promise<void> {
  const { HOST = '127.0.0.1', PORT = '3000', LOG_LEVEL = 'warn' } = process.env
  const app = await buildApp({ logLevel: LOG_LEVEL })
  const address = await app.listen({ host: HOST, port: Number(PORT) })
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void app.close())
  console.log(`RealWorld's API is at ${address}/api, and is described at ${address}/docs`)
}

main().catch((error: unknown) => {
  console.error(error)
  process.exit(1)
})
