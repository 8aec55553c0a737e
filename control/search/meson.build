sources = files(
  'kinds/fetch.c',
  'kinds/ring.c',
  'kinds/summary.c',
  'kinds/trail.c',
  'kinds/walk.c',
  'packets.c',
  'seal.c',
  'searcher.c',
  'setup.c',
)
