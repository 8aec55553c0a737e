tools_library = static_library(
  'tools',
  files(
    'flags.c',
  ),
  dependencies: control,
)
tools = declare_dependency(link_with: tools_library, dependencies: control)
