sources = files(
  'commands.c',
  'eal.c',
  'links.c',
  'monitor/monitor.c',
  'monitor/peers.c',
  'monitor/sketch.c',
  'reload.c',
  'router.c',
  'settings.c',
)
