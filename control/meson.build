control_library = static_library(
  'control',
  files(
    'model/counter.c',
    'model/zipf.c',
    'router.c',
    'search/walk.c',
    'settings.c',
  ),
  dependencies: dataplane,
)
control = declare_dependency(link_with: control_library, dependencies: dataplane)
