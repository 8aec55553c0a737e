sources = files(
  'commands.c',
  'eal.c',
  'links.c',
  'monitor/files.c',
  'monitor/monitor.c',
  'monitor/peers.c',
  'monitor/sketch.c',
  'reload.c',
  'router.c',
  'sampling/sampling.c',
  'settings.c',
)
