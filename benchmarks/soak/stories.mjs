// The model test, at length. SEED draws other stories.
process.env.STORIES ??= '100000'
await import('../../.build/test/model/stories.test.js')
