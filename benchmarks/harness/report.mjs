export const NAMES = {
  native: 'Native Fastify',
  'native-compiled': 'Native Fastify, with zod compiled by hand',
  routes: 'Routes',
  controllers: 'Controllers',
  services: 'A controller with @Returns and a @Service',
  nest: 'NestJS on Fastify',
  'nest-node': 'NestJS on Node',
  hono: 'Hono',
  http: 'node:http',
  'unused-features': 'Routes, with the page features configured but unused',
  listener: 'Routes, with an event listener',
  holders: 'Routes, with context holders',
  'request-scope': 'A request-scoped controller'
}

const COLOURS = { routes: '#1f6feb', controllers: '#79b8ff', hono: '#e9a23b', nest: '#e8909b', 'nest-node': '#d1495b' }

export function printTable(title, head, rows) {
  console.log(
    [`\n### ${title}\n`, ...[head, head.map(() => '---'), ...rows].map(cells => `| ${cells.join(' | ')} |`)].join('\n')
  )
}

/** Bars of each contender's ratio to native Fastify, as SVG. `groups` is a list of [title, results]. */
export function chart(groups) {
  const [left, scale, bar] = [130, 330, 13]
  const marks = []
  let y = 44
  for (const [title, results] of groups) {
    marks.push(`<text x="12" y="${y + 10}" font-weight="600">${title}</text>`)
    y += 18
    for (const [name, { ratio }] of Object.entries(results).filter(([name]) => name in COLOURS)) {
      const width = Math.round(ratio * scale)
      marks.push(
        `<text x="${left - 8}" y="${y + 12}" text-anchor="end">${NAMES[name]}</text>`,
        `<rect x="${left}" y="${y + 1}" width="${width}" height="${bar - 3}" rx="2" fill="${COLOURS[name]}"/>`,
        `<text x="${left + Math.max(width, scale) + 8}" y="${y + 12}">${ratio.toFixed(2)}</text>`
      )
      y += bar
    }
    y += 12
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 760 ${y}" width="760" font-family="sans-serif" font-size="12" fill="#24292f">`,
    '<title>Requests per CPU second, as a multiple of native Fastify</title>',
    `<rect width="760" height="${y}" fill="#fff"/>`,
    ...marks,
    `<line x1="${left + scale}" x2="${left + scale}" y1="32" y2="${y - 8}" stroke="#24292f" stroke-dasharray="4 3"/>`,
    `<text x="${left + scale}" y="24" text-anchor="middle">native Fastify = 1.00</text>`,
    '</svg>\n'
  ].join('\n')
}
