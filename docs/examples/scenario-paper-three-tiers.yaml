# The paper's Figure 4, with three tiers: requests gather in the upper ones, which keep the content.
requests: 100000
workload: {names: 1, zipf: 0, rate: 0.006}
policy: {upper: 5, lower: 4, cap: 64, decay: exponential, rate: 0.1}
search: {kind: walk, time: 5ms, jump_rate: 4000, revisit: true}
origin: {service_rate: 70}
tiers:
  - {domains: 9, routers: 1000}
  - {domains: 3, routers: 1000}
  - {domains: 1, routers: 1000}
