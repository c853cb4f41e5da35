import { findIn, type Resource } from './locations.js'

/** In the order that decides a tie. */
const EXTENSIONS = { br: '.br', zstd: '.zst', gzip: '.gz' }

type Coding = keyof typeof EXTENSIONS

/** The compressed file beside this one that the client likes best. */
export async function findCompressed(
  { folder, segments }: Resource,
  acceptEncoding = ''
): Promise<(Resource & { readonly coding: Coding }) | undefined> {
  for (const coding of acceptedCodings(acceptEncoding)) {
    // Only in the same location: another's may be of another file.
    const found = await findIn([folder], segments.with(-1, segments.at(-1)! + EXTENSIONS[coding]))
    if (found !== undefined) return { ...found, coding }
  }
  return undefined
}

/** Whether it is the compressed form of a file beside it. */
export async function isCompressedCopy({ folder, segments }: Resource): Promise<boolean> {
  const name = segments.at(-1)!
  const extension = Object.values(EXTENSIONS).find(each => name.toLowerCase().endsWith(each))
  const plain = extension && (await findIn([folder], segments.with(-1, name.slice(0, -extension.length))))
  return typeof plain === 'object'
}

function acceptedCodings(header: string): Coding[] {
  const weights = new Map(
    header.split(',').map(item => {
      const [name, weight = 'q=1'] = item.split(';').map(part => part.trim().toLowerCase())
      return [name, Number(weight.replace('q=', ''))]
    })
  )
  const weightOf = (coding: string): number => weights.get(coding) ?? weights.get('*') ?? 0
  return (Object.keys(EXTENSIONS) as Coding[])
    .filter(coding => weightOf(coding) > 0 && weightOf(coding) >= weightOf('identity'))
    .sort((a, b) => weightOf(b) - weightOf(a))
}
