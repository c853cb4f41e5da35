import { Blob } from 'node:buffer'
import { isFetchResponse, isStream } from '../dispatch/response/streams.js'
import { decodeBody } from '../http/charset.js'
import { parseForm } from '../http/form.js'
import type { BodyLimits } from '../http/limits.js'
import { FORM } from '../http/media-type.js'
import type { Ordered } from '../support/lists.js'
import type { JsonParser } from './json-parser.js'

/** A request body, as a converter gets it. */
export interface InputMessage {
  readonly bytes: Buffer
  /** `type/subtype`, in lower case. */
  readonly mediaType: string
  readonly charset: string | undefined
  /** The bytes, decoded by their charset. */
  text(): string
}

/**
 * Reads bodies of some media types, writes them, or both.
 *
 * @example
 * const csv: HttpMessageConverter = { mediaTypes: ['text/csv'], canWrite: Array.isArray, write: toCsv }
 */
export interface HttpMessageConverter extends Ordered {
  readonly mediaTypes: readonly string[]
  /** Gives the value, or a promise of it. What it throws becomes a 400. */
  read?(message: InputMessage): unknown
  /** The default takes every body but text and bytes. */
  canWrite?(body: unknown): boolean
  /** Gives text, bytes or a stream, or a promise of one. */
  write?(body: unknown, mediaType: string): unknown
}
/** The container token for message converters. */
export const HttpMessageConverter = Symbol('HttpMessageConverter')

export class Message implements InputMessage {
  constructor(
    readonly bytes: Buffer,
    readonly mediaType: string,
    readonly charset: string | undefined
  ) {}

  text(): string {
    return decodeBody(this.bytes, this.charset)
  }
}

export function isRaw(body: unknown): body is string | ArrayBufferView {
  return typeof body === 'string' || ArrayBuffer.isView(body)
}

/** Whether the body goes out piece by piece, and past every converter. */
export function isStreaming(body: object): boolean {
  if (Array.isArray(body)) return false
  if (isStream(body) || Symbol.asyncIterator in body) return true
  return Symbol.toStringTag in body && (isFetchResponse(body) || body instanceof Blob)
}

export const asItIs = (body: unknown): unknown => body

/** It leaves the writing to Fastify, so that response schemas and the host's serialization hooks apply. */
export function jsonConverter(parse: JsonParser): HttpMessageConverter {
  return {
    order: 0,
    mediaTypes: ['application/json', 'application/*+json'],
    read: message => parse(message.text()),
    write: asItIs
  }
}

export function formConverter(limits: BodyLimits): HttpMessageConverter {
  return { order: 1, mediaTypes: [FORM], read: ({ bytes, charset }) => parseForm(bytes, charset, limits) }
}

export const TEXT_READER: HttpMessageConverter = { mediaTypes: ['text/*'], read: message => message.text() }

export const TEXT_WRITER: HttpMessageConverter = {
  mediaTypes: ['text/plain', '*/*'],
  canWrite: body => typeof body === 'string',
  write: asItIs
}

export const BYTES_CONVERTER: HttpMessageConverter = {
  mediaTypes: ['application/octet-stream', '*/*'],
  read: ({ bytes }) => bytes,
  canWrite: ArrayBuffer.isView,
  write: asItIs
}
