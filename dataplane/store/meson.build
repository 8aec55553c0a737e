sources = files(
  'changes.c',
  'evict.c',
  'ghost.c',
  'prefix_index.c',
  'store.c',
  'table/growth.c',
  'table/table.c',
)
