requests: 2000000
warm_up: 100s
workload: {names: 1000000, zipf: 0.8, rate: 1}
policy: {kind: counter, upper: 1, rate: 0.05}
search: {kind: walk, hops: 3}
tiers:
  - {domains: 1600, routers: 10}
  - {domains: 300, routers: 10}
  - {domains: 1, routers: 1000}
