// ES modules get the CommonJS build, and so the same classes, with the plugin itself as the default export.
export * from './index.js'
export { fastifyDispatcher as default } from './index.js'
