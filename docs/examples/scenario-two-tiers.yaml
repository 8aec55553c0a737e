# Two domains of four routers under one domain of two, in front of an origin with a queue.
seed: 1
requests: 1000000
workload: {names: 10000, zipf: 0.8, rate: 5000}
policy: {kind: counter, upper: 3, lower: 0, cap: 16, decay: exponential, rate: 2.0}
search: {kind: walk, hops: 2, revisit: false}
tiers:
  - {domains: 2, routers: 4}
  - {domains: 1, routers: 2, policy: {upper: 1}}
links: {delay: 100us}
origin: {service_rate: 50000}
