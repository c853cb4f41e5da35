import { XMLBuilder, XMLParser } from 'fast-xml-parser'
import type { HttpMessageConverter } from 'fastify-dispatcher'

// Values stay text, for the argument's type to convert.
const parser = new XMLParser({ parseTagValue: false, ignoreDeclaration: true })
const builder = new XMLBuilder()

export const xml: HttpMessageConverter = {
  mediaTypes: ['application/xml', 'text/xml'],
  read(message) {
    const text = message.text()
    // A document type can declare entities that expand without bound.
    if (/<!DOCTYPE/i.test(text)) throw new Error('a DOCTYPE is not allowed')
    return Object.values(parser.parse(text, true) as object)[0]
  },
  write: body => builder.build({ result: Array.isArray(body) ? { item: body } : body })
}
