# Near the model's limit: one router is fed by a single domain that is searched in full, so its
# requests are as far from Poisson as they get.
requests: 100000
workload: {names: 2000, zipf: 0.6, rate: 600}
policy: {upper: 1, cap: 16, decay: periodic, rate: 2}
search: {kind: walk, hops: 3}
tiers:
  - {domains: 1, routers: 4}
  - {domains: 1, routers: 1}
