unit_sources += files(
  'content/assembly.c',
  'content/digests.c',
  'content/flow.c',
)
