// The gate's generative test, at length. SEED draws other services.
process.env.SERVICES ??= '3000'
await import('../../.build/test/gate/services.test.js')
