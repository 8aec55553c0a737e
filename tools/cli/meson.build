sources = files(
  'flags.c',
  'json.c',
  'machine.c',
  'signals.c',
)
