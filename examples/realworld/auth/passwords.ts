import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto'

/** scrypt's parallelization, with its default of 16 MB. Each hash names its own, so this can be raised. */
const COST = 5

const queues: unknown[] = [undefined, undefined]

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16).toString('base64url')
  const key = await deriveKey(password, salt, COST)
  return ['scrypt', COST, salt, key.toString('base64url')].join(':')
}

export async function isPassword(password: string, hash: string): Promise<boolean> {
  const [, cost, salt = '', key = ''] = hash.split(':')
  return timingSafeEqual(await deriveKey(password, salt, Number(cost)), Buffer.from(key, 'base64url'))
}

/** Takes turns in two queues. A burst would otherwise fill Node's four threads, which also look up the database's host. */
function deriveKey(password: string, salt: string, parallelization: number): Promise<Buffer> {
  const derive = () =>
    new Promise<Buffer>((resolve, reject) => {
      scrypt(password.normalize('NFKC'), salt, 32, { parallelization }, (error, key) =>
        error ? reject(error) : resolve(key)
      )
    })
  const key = Promise.resolve(queues.shift()).then(derive, derive)
  queues.push(key)
  return key
}
