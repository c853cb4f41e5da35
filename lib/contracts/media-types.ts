/**
 * Common media types by name, as plain strings.
 *
 * @example
 * @GetMapping({ path: '/events', produces: [MediaType.TEXT_EVENT_STREAM] })
 */
export const MediaType = Object.freeze({
  ALL: '*/*',
  APPLICATION_ATOM_XML: 'application/atom+xml',
  APPLICATION_CBOR: 'application/cbor',
  APPLICATION_FORM_URLENCODED: 'application/x-www-form-urlencoded',
  APPLICATION_GRAPHQL_RESPONSE: 'application/graphql-response+json',
  APPLICATION_JSON: 'application/json',
  APPLICATION_NDJSON: 'application/x-ndjson',
  APPLICATION_OCTET_STREAM: 'application/octet-stream',
  APPLICATION_PDF: 'application/pdf',
  APPLICATION_PROBLEM_JSON: 'application/problem+json',
  APPLICATION_PROBLEM_XML: 'application/problem+xml',
  APPLICATION_PROTOBUF: 'application/x-protobuf',
  APPLICATION_RSS_XML: 'application/rss+xml',
  APPLICATION_XHTML_XML: 'application/xhtml+xml',
  APPLICATION_XML: 'application/xml',
  APPLICATION_YAML: 'application/yaml',
  IMAGE_GIF: 'image/gif',
  IMAGE_JPEG: 'image/jpeg',
  IMAGE_PNG: 'image/png',
  MULTIPART_FORM_DATA: 'multipart/form-data',
  MULTIPART_MIXED: 'multipart/mixed',
  MULTIPART_RELATED: 'multipart/related',
  TEXT_CSV: 'text/csv',
  TEXT_EVENT_STREAM: 'text/event-stream',
  TEXT_HTML: 'text/html',
  TEXT_MARKDOWN: 'text/markdown',
  TEXT_PLAIN: 'text/plain',
  TEXT_XML: 'text/xml'
})
/** One of the types in `MediaType`. */
export type MediaType = (typeof MediaType)[keyof typeof MediaType]
