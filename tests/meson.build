# From the root, a test can include a module's own header, as "dataplane/store/store.h".
unit_tests = executable(
  'unit-tests',
  files(
    'unit/breadcrumbs.c',
    'unit/cache_model.c',
    'unit/caching.c',
    'unit/check.c',
    'unit/config.c',
    'unit/counter.c',
    'unit/digests.c',
    'unit/envelope.c',
    'unit/flow.c',
    'unit/forwarding.c',
    'unit/guard.c',
    'unit/hit.c',
    'unit/model.c',
    'unit/monitor.c',
    'unit/name.c',
    'unit/parse.c',
    'unit/policies.c',
    'unit/reload.c',
    'unit/replicas.c',
    'unit/rig.c',
    'unit/search.c',
    'unit/searcher.c',
    'unit/store.c',
    'unit/value.c',
    'unit/walk.c',
    'unit/winner.c',
    'unit/wire.c',
  ),
  get_option('b_sanitize') == 'thread' ? files('tsan/arena.c') : [],
  include_directories: include_directories('..'),
  dependencies: [tools, dependency('criterion', include_type: 'system')],
)
test('unit', unit_tests, timeout: 600)

subdir('fuzz')
