/** Adds a decorated method to a class, as TypeScript's output would. There are too many to write out. */
export function defineMethod({ prototype }, name, value, decorator, parameterDecorators = []) {
  const descriptor = { value, writable: true, configurable: true }
  Object.defineProperty(prototype, name, descriptor)
  Reflect.defineMetadata(
    'design:paramtypes',
    parameterDecorators.map(() => Object),
    prototype,
    name
  )
  parameterDecorators.forEach((decorate, index) => decorate(prototype, name, index))
  decorator(prototype, name, descriptor)
}
