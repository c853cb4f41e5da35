import { buildApp } from './app.js'

async function main(): Promise<void> {
  const app = await buildApp({ logLevel: process.env.LOG_LEVEL ?? 'warn', redisUrl: process.env.REDIS_URL })
  const address = await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) })
  console.log(
    `The library is at ${address} (sign in as reader, with the password library). Its API is at ${address}/docs`
  )
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void app.close())
}

main().catch((error: unknown) => {
  console.error(error)
  process.exit(1)
})
