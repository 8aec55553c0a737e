unit_sources += files(
  'rig.c',
  'wire.c',
)
