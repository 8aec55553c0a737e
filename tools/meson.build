tools_library = static_library(
  'tools',
  files(
    'demo.c',
    'flags.c',
    'json.c',
    'lab/command.c',
    'lab/ends.c',
    'lab/events.c',
    'lab/lab.c',
    'lab/network.c',
    'lab/sizing.c',
    'lab/topology.c',
    'lab/wire.c',
    'machine.c',
    'model.c',
    'report.c',
    'scenario_command.c',
  ),
  dependencies: control,
)
tools = declare_dependency(link_with: tools_library, dependencies: control)
