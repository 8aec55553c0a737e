sources = files(
  'breadcrumbs.c',
  'face_table.c',
  'replicas.c',
  'routes.c',
  'timers.c',
  'winner.c',
)
