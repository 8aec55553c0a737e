# MaxBitRate: each server can carry two streams at the rate that users need.
selection:
  goal: bit_rate
  capacity: 2
  spread: [1, 2]
