sources = files(
  'error.c',
  'memory/arena.c',
  'memory/buffer.c',
  'memory/mapping.c',
  'net/address.c',
  'simd.c',
)
