subdir('page')
sources = files(
  'export.c',
  'http.c',
  'lists.c',
  'telemetry.c',
)
