unit_sources += files(
  'content/digests.c',
  'content/flow.c',
)
