import type { Socket } from 'node:net'
import type { FastifyReply } from 'fastify'

const queuedOn = new WeakMap<Socket, Set<() => void>>()

/** Calls back once: when the response has ended, or the client has left. */
export function onResponseEnd({ raw, request }: FastifyReply, callback: () => void): void {
  const { socket } = request.raw
  const http2Stream = (raw as { stream?: { destroyed: boolean } }).stream
  if (http2Stream?.destroyed ?? (raw.destroyed || socket.destroyed)) return callback()
  if (http2Stream !== undefined || raw.socket !== null) return void raw.once('close', callback)

  // A pipelined response that still waits for the socket hears nothing if the client leaves.
  const queued = queuedOn.get(socket) ?? watchSocket(socket)
  const end = (): void => {
    if (queued.delete(end)) callback()
  }
  queued.add(end)
  raw.once('close', end)
}

function watchSocket(socket: Socket): Set<() => void> {
  const queued = new Set<() => void>()
  queuedOn.set(socket, queued)
  socket.once('close', () => queued.forEach(end => end()))
  return queued
}
