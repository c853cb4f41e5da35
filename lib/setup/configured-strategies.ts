import type { Converter } from '../binding/converter.js'
import type { HttpMessageConverter } from '../bodies/message-converter.js'
import type { HandlerExceptionResolver } from '../contracts/strategies.js'
import type { HandlerMethodArgumentResolver } from '../controllers/arguments/argument-resolver.js'
import type { HandlerMethodReturnValueHandler } from '../controllers/return-values.js'
import { hasMethod, nameOf, type Class } from '../support/objects.js'
import { naming } from './naming.js'
import { tolerant } from './configurer-methods.js'
import type { FormatterRegistry, StrategyList, WebMvcConfigurer } from './configurer.js'

/** The configurers' methods that are given a list, with what it holds. */
interface Lists {
  addArgumentResolvers: HandlerMethodArgumentResolver
  addReturnValueHandlers: HandlerMethodReturnValueHandler
  configureMessageConverters: HttpMessageConverter
  extendMessageConverters: HttpMessageConverter
  configureHandlerExceptionResolvers: HandlerExceptionResolver
  extendHandlerExceptionResolvers: HandlerExceptionResolver
}

/** An entry needs one of these methods. */
const CONTRACTS: Record<keyof Lists, readonly string[]> = {
  addArgumentResolvers: ['createResolver'],
  addReturnValueHandlers: ['supportsReturnValue'],
  configureMessageConverters: ['read', 'write'],
  extendMessageConverters: ['read', 'write'],
  configureHandlerExceptionResolvers: ['resolveException'],
  extendHandlerExceptionResolvers: ['resolveException']
}

/** Asks the configurers for strategies. That happens whenever the containers are asked, since some edit the whole list. */
export class ConfiguredStrategies {
  constructor(
    private readonly configurers: readonly WebMvcConfigurer[],
    private readonly warn: (message: string) => void
  ) {}

  /** The list, as each configurer's method in turn has left it. */
  async list<Method extends keyof Lists>(
    method: Method,
    present: ReadonlyArray<Lists[Method]> = []
  ): Promise<Array<Lists[Method]>> {
    const list = strategyList(present)
    for (const configurer of this.configurers) {
      await naming('configurer', configurer, () => configurer[method]?.(list as never))
    }
    const needed = CONTRACTS[method]
    return list.filter(each => {
      const fits = present.includes(each) || needed.some(name => hasMethod(each, name))
      if (!fits) {
        this.warn(`'${nameOf(each)}' of ${method}() has no effect. Add an object that has ${needed.join('() or ')}().`)
      }
      return fits
    })
  }

  async converters(): Promise<Converter[]> {
    const converters: Converter[] = []
    const add = (given: object, type = (given as Converter | undefined)?.type): void => {
      const converter = toConverter(given, type)
      if (converter !== undefined) return void converters.push(converter)
      this.warn(
        `'${nameOf(given)}' of addFormatters() has no effect. Add an object with a type, and convert() or parse().`
      )
    }
    const registry: FormatterRegistry = {
      addConverter: converter => add(converter),
      addFormatter: formatter => add(formatter),
      addFormatterForFieldType: (type, formatter) => add(formatter, type)
    }
    for (const configurer of this.configurers) {
      const where = `addFormatters() of '${nameOf(configurer)}'`
      await naming('configurer', configurer, () => configurer.addFormatters?.(tolerant(registry, where, this.warn)))
    }
    return converters
  }
}

function strategyList<T>(present: readonly T[]): StrategyList<T> {
  const list = [...present]
  const add = (...args: [T] | [number, T]): unknown =>
    args.length === 1 ? list.push(...args) : list.splice(args[0], 0, args[1])
  return Object.defineProperty(list, 'add', { value: add }) as StrategyList<T>
}

/** A formatter is a converter that calls its method `parse`. */
function toConverter(given: unknown, type: Class<unknown> | undefined): Converter | undefined {
  const read = hasMethod(given, 'convert') ? given.convert : hasMethod(given, 'parse') ? given.parse : undefined
  if (read === undefined || typeof type !== 'function') return undefined
  const own = given as Partial<Converter>
  const { expected = `a valid ${type.name}`, schema } = own
  return { type, expected, schema, convert: read.bind(given), print: own.print?.bind(given) }
}
