dataplane_library = static_library(
  'dataplane',
  files(
    'breadcrumbs.c',
    'buffer.c',
    'error.c',
    'memory.c',
    'policy/counter.c',
    'policy/policy.c',
    'store/arena.c',
    'store/evict.c',
    'store/store.c',
    'store/table.c',
    'wire/digest.c',
    'wire/encode.c',
    'wire/name.c',
    'wire/parse.c',
    'wire/tlv.c',
    'wire/walker.c',
  ),
  include_directories: headers,
  dependencies: libraries,
)
dataplane = declare_dependency(
  link_with: dataplane_library,
  include_directories: headers,
  dependencies: libraries,
)
