sources = files(
  'check.c',
  'model/cache.c',
  'model/counter.c',
  'model/eviction.c',
  'model/load.c',
  'model/root.c',
  'replay.c',
  'survey/forecast.c',
  'survey/name_counts.c',
  'survey/survey.c',
)
