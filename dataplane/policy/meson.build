sources = files(
  'convert.c',
  'kinds/counter.c',
  'kinds/kinds.c',
  'kinds/lru.c',
  'kinds/static.c',
  'kinds/ttl.c',
  'order.c',
  'policy.c',
  'steering.c',
  'tuner.c',
)
