# Azimdoost's first example: every router on the way keeps a copy, and each request restarts its
# timer. The nearer the origin, the shorter the timer here.
requests: 200000
workload: {names: 10, zipf: 0, rate: 10}
policy: {kind: ttl, ttl: 300ms, timer: refresh}
topology: {kind: grid, width: 21}
tiers:
  - {depth: 1, policy: {ttl: 50ms}}
  - {depth: [2, 3], policy: {ttl: 100ms}}
