// PostgreSQL's codes, which both drivers give as `error.code`.
export const DEADLOCK = '40P01'
export const NUL_IN_TEXT = '22021'
export const UNIQUE_VIOLATION = '23505'
