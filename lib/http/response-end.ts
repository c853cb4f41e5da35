import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Socket } from 'node:net'

const queuedOn = new WeakMap<Socket, Set<() => void>>()

/** Calls back once: when the response has ended, or the client has left. */
export function onResponseEnd({ socket }: IncomingMessage, response: ServerResponse, callback: () => void): void {
  const http2Stream = (response as { stream?: { destroyed: boolean } }).stream
  if (http2Stream?.destroyed ?? (response.destroyed || socket.destroyed)) return callback()
  if (http2Stream !== undefined || response.socket !== null) return void response.once('close', callback)

  // A pipelined response that still waits for the socket hears nothing if the client leaves.
  const queued = queuedOn.get(socket) ?? watchSocket(socket)
  const end = (): void => {
    if (queued.delete(end)) callback()
  }
  queued.add(end)
  response.once('close', end)
}

/** Ends a response half way. Node 24 would leave the client waiting if it is pipelined, and has no socket yet. */
export function breakOff(response: ServerResponse): void {
  if (response.socket === null) response.once('socket', (socket: Socket) => socket.destroy())
  response.destroy()
}

function watchSocket(socket: Socket): Set<() => void> {
  const queued = new Set<() => void>()
  queuedOn.set(socket, queued)
  socket.once('close', () => queued.forEach(end => end()))
  return queued
}
