import { once } from 'node:events'
import http2 from 'node:http2'
import net from 'node:net'
import { pathOf } from './story.js'

const BODY = '{"a":1}'

const isEndless = ({ method, nesting, outer, inner }) =>
  method !== 'HEAD' && nesting !== 'include' && (nesting === 'none' ? outer : inner).result.startsWith('endless')

const leavesOnReading = story => story.leaves === 'first byte' || isEndless(story)

/** Writes all requests at once, and sorts what comes back by the status lines. No body here looks like one. */
export async function overHttp1(port, plays) {
  const socket = net.connect(port, '127.0.0.1').on('error', () => {})
  const leave = () => {
    for (const play of plays) play.left = true
    socket.destroy()
  }
  let received = ''
  const responses = () => received.split('HTTP/1.1 ').slice(1)
  socket.on('data', chunk => {
    received += chunk
    if (plays.slice(0, responses().length).some(play => leavesOnReading(play.story))) leave()
  })
  for (const play of plays) {
    play.leave = leave
    const body = play.story.method === 'POST' ? BODY : ''
    const close = play === plays.at(-1) ? 'connection: close\r\n' : ''
    const type = body && `content-type: application/json\r\ncontent-length: ${body.length}\r\n`
    socket.write(`${play.story.method} ${pathOf(play.story, 'outer')} HTTP/1.1\r\nhost: stage\r\nx-story: ${play.id}\r\n${close}${type}\r\n${body}`)
  }
  await new Promise(resolve => socket.on('close', resolve))
  responses().forEach((text, index) => plays[Math.min(index, plays.length - 1)].responses.push(text))
}

export async function overHttp2(port, plays) {
  const session = http2.connect(`http://127.0.0.1:${port}`).on('error', () => {})
  await once(session, 'connect')
  await Promise.all(
    plays.map(play => {
      const { method } = play.story
      const type = method === 'POST' && { 'content-type': 'application/json' }
      const stream = session.request({ ':method': method, ':path': pathOf(play.story, 'outer'), 'x-story': play.id, ...type }).on('error', () => {})
      play.leave = () => {
        play.left = true
        stream.close(http2.constants.NGHTTP2_CANCEL)
      }
      stream.on('response', headers => {
        play.responses.push(`${headers[':status']} x-story: ${headers['x-story']} `)
        if (leavesOnReading(play.story)) play.leave()
      })
      stream.on('data', chunk => (play.responses[0] += chunk))
      if (method === 'POST') stream.end(BODY)
      return new Promise(resolve => stream.on('close', resolve))
    })
  )
  session.destroy()
}
