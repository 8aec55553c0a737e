sources = files(
  'breadcrumbs/breadcrumbs.c',
  'face_table.c',
  'replicas.c',
  'routes.c',
  'breadcrumbs/timers.c',
  'winner.c',
)
