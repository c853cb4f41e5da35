/** The body of each 200, and the status of any other answer. */
export async function answers(app, ...requests) {
  const responses = []
  for (const request of requests) responses.push(await app.inject(request))
  return responses.map(({ statusCode, body }) => (statusCode === 200 ? body : statusCode))
}

/** A host whose `onRoute` hook adds what `make` gives for a route. */
export const attaching = (phase, make) => app => app.addHook('onRoute', route => void (route[phase] = [route[phase] ?? [], make(route) ?? []].flat()))
