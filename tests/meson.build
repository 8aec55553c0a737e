unit_sources = []
foreach folder : ['support', 'dataplane', 'control', 'tools']
  subdir('unit' / folder)
endforeach
unit_tests = executable(
  'unit-tests',
  unit_sources,
  get_option('b_sanitize') == 'thread' ? files('tsan/arena.c') : [],
  dependencies: [tools, dependency('criterion', include_type: 'system')],
)
test('unit', unit_tests, timeout: 600)

subdir('fuzz')
