# A short window settles sooner, and more often on an overbooked server. Run it with `crumb sim`.
seed: 1
selection:
  users: 1000
  servers: 1000
  names: 1000
  zipf: 0.65
  capacity: 2
  spread: 2
  window: [4, 8, 11, 15, 20]
  runs: 200
