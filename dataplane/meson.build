dataplane_library = static_library(
  'dataplane',
  files(
    'error.c',
  ),
  include_directories: headers,
  dependencies: libraries,
)
dataplane = declare_dependency(
  link_with: dataplane_library,
  include_directories: headers,
  dependencies: libraries,
)
