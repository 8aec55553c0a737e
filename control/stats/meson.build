subdir('page')
sources = files(
  'export.c',
  'http.c',
  'lists.c',
  'ports.c',
  'telemetry.c',
)
