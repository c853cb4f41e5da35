export default () => ['dist/lib/**/*.js']
