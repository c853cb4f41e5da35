/** What a mapping that names no method is said to allow. */
export const COMMON_METHODS: readonly string[] = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']

/** What a resource or a view controller serves. */
export const READ_METHODS: readonly string[] = ['GET', 'HEAD']
