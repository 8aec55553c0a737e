control_library = static_library(
  'control',
  files(
  ),
  dependencies: dataplane,
)
control = declare_dependency(link_with: control_library, dependencies: dataplane)
