sources = files(
  'hosts/hosts.c',
  'hosts/lookup.c',
  'notify.c',
  'reload.c',
  'run.c',
  'service/capture.c',
  'service/needs.c',
  'service/service.c',
  'service/threads.c',
  'stats/stats.c',
  'stats/view.c',
)
