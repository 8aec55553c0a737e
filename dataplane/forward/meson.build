sources = files(
  'breadcrumbs.c',
  'replicas.c',
  'routes.c',
  'winner.c',
)
