control_library = static_library(
  'control',
  files(
    'census.c',
    'check.c',
    'model/counter.c',
    'model/network.c',
    'model/popularity.c',
    'model/search.c',
    'model/transient.c',
    'model/zipf.c',
    'register/command.c',
    'register/registry.c',
    'register/serve.c',
    'router.c',
    'scenario/workload.c',
    'search/walk.c',
    'settings.c',
  ),
  dependencies: dataplane,
)
control = declare_dependency(link_with: control_library, dependencies: dataplane)
