# Near the model's limit: one router is fed by a single other with the same periodic counter, so its
# requests are as far from Poisson as they get.
workload: {names: 2000, zipf: 0.9, rate: 600}
policy: {upper: 3, cap: 16, decay: periodic, rate: 2}
tiers:
  - {domains: 1, routers: 1}
  - {domains: 1, routers: 1}
