import { PathPattern } from '../http/path-pattern.js'
import type { PathOptions } from '../http/request-path.js'
import { invalidOption } from '../support/check.js'
import { toList, unique, type OneOrMany } from '../support/lists.js'
import { Conditions, type MappingConditions } from './conditions.js'

/** The paths and conditions that identify a request mapping. */
export interface MappingKey extends MappingConditions {
  /** Patterns, relative to the prefix. */
  readonly path: OneOrMany<string>
}

/** A request mapping's patterns and conditions, parsed. */
export class MappingInfo {
  readonly patterns: readonly PathPattern[]
  readonly conditions: Conditions
  /** Equal for identical mappings. */
  readonly text: string

  constructor(key: MappingKey, options: PathOptions, where: string, bodyRequired?: boolean) {
    this.patterns = unique(toList(key.path)).map(path => new PathPattern(path, options))
    if (this.patterns.length === 0) throw invalidOption(where, 'has an empty list of paths. Give it at least one.')
    this.conditions = new Conditions(key, where, bodyRequired)
    this.text = [
      this.conditions.methods.toSorted().join(',') || '*',
      this.patterns
        .map(({ text }) => text)
        .sort()
        .join(' '),
      ...this.conditions.describe().map(condition => `[${condition}]`)
    ].join(' ')
  }
}
