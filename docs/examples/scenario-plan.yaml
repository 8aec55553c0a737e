# For `crumb plan`: the least memory with which two tiers answer 70% of requests.
workload: {names: 20000, zipf: 0.9, rate: 2000}
store: {objects: 1000} # as the network is now; the plan replaces it
tiers:
  - {domains: 2, routers: 4}
  - {domains: 1, routers: 2}
links: {delay: 200us}
origin: {service_rate: 10000}
target: {hit_rate: 0.7, object_size: 4KiB}
