# From the root, a test can include a module's own header, as "dataplane/store/store.h".
unit_tests = executable(
  'unit-tests',
  files(
    'unit/model.c',
    'unit/value.c',
  ),
  include_directories: include_directories('..'),
  dependencies: [tools, dependency('criterion', include_type: 'system')],
)
test('unit', unit_tests, timeout: 600)
