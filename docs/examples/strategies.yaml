# The network on which strategies.md compares policies, placements and searches.
requests: 200000
warm_up: 40s
workload: {names: 5000, zipf: 0.8, rate: 150}
policy: {kind: lru}
store: {objects: 100}
placement: everywhere
search: {kind: none}
links: {delay: 1ms}
tiers:
  - {domains: 2, routers: 8}
  - {domains: 2, routers: 1}
  - {domains: 1, routers: 1}
