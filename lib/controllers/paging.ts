import type { JsonSchema } from '../binding/converter.js'
import type { FieldError } from '../http/errors.js'
import { Rejection } from '../support/async.js'
import { invalidOption, listOf, satisfies, shape, strings } from '../support/check.js'
import { toList, type OneOrMany } from '../support/lists.js'
import { bindingError } from '../validation/binding-errors.js'
import type { Argument } from './args.js'
import { listParameter } from './arguments/named-values.js'
import { withParameters } from './arguments/parameters.js'
import { supplied, type Supplier } from './arguments/suppliers.js'

/** One key of a sort. */
export interface SortOrder<Property extends string = string> {
  readonly property: Property
  readonly direction: 'asc' | 'desc'
  /** Present where the client has ended its `sort` with `,ignorecase`. */
  readonly ignoreCase?: true
}

/** The page that a client asks for, as `@Paging` gives it. */
export interface Pageable<Property extends string = string> {
  /** The first is 0. */
  readonly page: number
  readonly size: number
  /** How many items come before this page. */
  readonly offset: number
  /** The most significant first. */
  readonly sort: Array<SortOrder<Property>>
}

interface PagingOptions<Property extends string> {
  /** The properties that a client may sort by. Any other is a 400. */
  readonly sort?: readonly Property[]
  /** For a request without a sort, as a client would write it. */
  readonly defaultSort?: OneOrMany<`${NoInfer<Property>}${'' | ',asc' | ',desc'}`>
  /** The default is 20, or `maxSize` if that is less. */
  readonly defaultSize?: number
  /** A larger size is cut to this. The default is 2000. */
  readonly maxSize?: number
}

const MAX_INT32 = 2 ** 31 - 1

const aSize = satisfies(
  `a whole number from 1 to ${MAX_INT32}`,
  value => Number.isInteger(value) && Number(value) >= 1 && Number(value) <= MAX_INT32
)
const aProperty = satisfies(
  'a name without commas or outer spaces',
  value => typeof value === 'string' && value !== '' && value === value.trim() && !value.includes(',')
)
const checkOptions = shape<PagingOptions<string>>({
  sort: listOf(aProperty),
  defaultSort: strings,
  defaultSize: aSize,
  maxSize: aSize
})

/**
 * The page that `?page=2&size=20&sort=title,desc` asks for.
 *
 * @example
 * @GetMapping('/books') @Args(Paging({ sort: ['title'], maxSize: 100 }))
 * list ({ offset, size, sort }: Pageable<'title'>) {}
 */
export function Paging<const Property extends string = never>(
  options: PagingOptions<Property> = {}
): Argument<Pageable<Property>> {
  checkOptions(options, '@Paging()')
  const { sort: properties = [], maxSize = 2000, defaultSize = Math.min(20, maxSize) } = options
  const defaultSort = toList<string>(options.defaultSort)
  if (defaultSize > maxSize) throw invalidOption('@Paging().defaultSize', `is over the maxSize of ${maxSize}.`)
  if (unlistedOf(ordersOf(defaultSort, properties), properties) !== undefined) {
    throw invalidOption('@Paging().defaultSort', 'names a property that the option sort does not list.')
  }

  const create: Supplier['create'] = (_parameter, { limits }) =>
    withParameters(limits, (request, parameters) => {
      const asked = ordersOf(toList(listParameter(parameters, 'sort')), properties)
      const error = unlistedOf(asked, properties)
      if (error !== undefined) return new Rejection(bindingError(request, 'request parameter', [error]))
      const size = Math.min(countOf(parameters.get('size')) || defaultSize, maxSize)
      // The page's last item, too, has an index that a number holds exactly.
      const page = Math.min(countOf(parameters.get('page')), MAX_INT32, Math.floor(Number.MAX_SAFE_INTEGER / size) - 1)
      return { page, size, offset: page * size, sort: asked.length > 0 ? asked : ordersOf(defaultSort, properties) }
    })
  const schema = describe({ sort: properties, defaultSort, defaultSize, maxSize })
  return supplied('Paging', { create, readsQuery: true }, { schema })
}

/** 0 for what is absent, negative or no whole number. */
function countOf(sent: unknown): number {
  const text = textOf(toList(sent)[0]).trim()
  return /^\+?\d+$/.test(text) ? Number(text) : 0
}

/** The mapping's schema, or the host's query parser, may have made something else of the text. */
function textOf(value: unknown): string {
  return typeof value === 'object' ? JSON.stringify(value) : String(value ?? '')
}

/** Reads each `property,property(,asc|desc)(,ignorecase)`. A property counts where it first stands. */
function ordersOf(sorts: readonly unknown[], properties: readonly string[]): SortOrder[] {
  const orders = new Map<string, SortOrder>()
  for (const sort of sorts) {
    const words = textOf(sort)
      .split(',')
      .map(word => word.trim())
      .filter(word => word !== '')
    const takeLast = (keyword: string): boolean => {
      // A property may itself be called `desc`.
      const isProperty = words.length === 1 && properties.includes(words[0]!)
      return !isProperty && words.at(-1)?.toLowerCase() === keyword && words.pop() !== undefined
    }
    const modifier = takeLast('ignorecase') && { ignoreCase: true as const }
    const direction = !takeLast('asc') && takeLast('desc') ? 'desc' : 'asc'
    for (const property of words) if (!orders.has(property)) orders.set(property, { property, direction, ...modifier })
  }
  return [...orders.values()]
}

function unlistedOf(orders: readonly SortOrder[], properties: readonly string[]): FieldError | undefined {
  const unlisted = orders.find(({ property }) => !properties.includes(property))
  if (unlisted === undefined) return undefined
  const allowed = properties.join(', ')
  const message = allowed === '' ? 'is not supported here' : `must name one of: ${allowed}`
  return { field: 'sort', code: 'enum', message, rejectedValue: unlisted.property, args: { allowed } }
}

function describe({ sort, defaultSort, defaultSize, maxSize }: Required<PagingOptions<string>>): JsonSchema {
  const properties = {
    page: { type: 'integer', minimum: 0, default: 0, description: 'The page. The first is 0.' },
    size: { type: 'integer', minimum: 1, maximum: maxSize, default: defaultSize, description: 'The items on a page.' },
    ...(sort.length > 0 && {
      sort: {
        type: 'array',
        items: { type: 'string', enum: sort.flatMap(property => [property, `${property},asc`, `${property},desc`]) },
        ...(defaultSort.length > 0 && { default: defaultSort }),
        description: 'A property and its direction. Repeat it to sort by several.'
      }
    })
  }
  return { type: 'object', properties }
}
