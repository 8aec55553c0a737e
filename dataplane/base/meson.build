sources = files(
  'error.c',
  'log/dpdk.c',
  'log/log.c',
  'memory/arena.c',
  'memory/buffer.c',
  'memory/mapping.c',
  'net/address.c',
  'simd.c',
)
