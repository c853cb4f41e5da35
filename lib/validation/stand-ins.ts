import { randomInt } from 'node:crypto'

const FIRST = 2 ** 52
const SIXTEEN_DIGITS = /\b\d{16}\b/g

/**
 * Takes the large bigints of one body through Fastify's serializer, which rounds or refuses them. Each goes in as a
 * number that nobody can guess, and gets its digits back in the text.
 */
export class StandIns {
  private readonly digits = new Map<string, string>()
  private next = FIRST + randomInt(2 ** 47) * 16

  of(value: bigint): number {
    this.digits.set(String(++this.next), String(value < 0 ? -value : value))
    return value < 0 ? -this.next : this.next
  }

  restore(json: string): string {
    return json.replace(SIXTEEN_DIGITS, found => this.digits.get(found) ?? found)
  }
}
