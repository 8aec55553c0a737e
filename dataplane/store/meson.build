sources = files(
  'evict.c',
  'ghost.c',
  'store.c',
  'table.c',
)
