sources = files(
  'command.c',
  'registry.c',
)
