unit_sources += files(
  'check/cache_model.c',
  'check/check.c',
  'check/model.c',
  'check/predictions.c',
  'config/config.c',
  'config/value.c',
  'manage/manager.c',
  'router/monitor.c',
  'router/reload.c',
  'search/search.c',
  'search/searcher.c',
)
