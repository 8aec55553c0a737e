sources = files(
  'check.c',
  'forecast.c',
  'model/cache.c',
  'model/counter.c',
  'model/eviction.c',
  'model/load.c',
  'model/root.c',
  'name_counts.c',
)
