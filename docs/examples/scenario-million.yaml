# A million names on three tiers of full stores, with the default policy.
workload: {names: 1000000, zipf: 0.8, rate: 5000}
store: {objects: 10000}
search: {kind: walk, hops: 2}
tiers:
  - {domains: 8, routers: 4}
  - {domains: 2, routers: 4}
  - {domains: 1, routers: 2}
