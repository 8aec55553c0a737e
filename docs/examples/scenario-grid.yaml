# Azimdoost's grid. Each name is asked for once a second at each router, so a router holds it with
# chance p = ttl / (ttl + 1 s), whatever the others hold.
requests: 200000
workload: {names: 10, zipf: 0, rate: 10}
policy: {kind: ttl, ttl: 100ms, timer: exponential}
placement: edge
search: {kind: ring, hops: 0}   # 0 looks on the path only, and 255 finds the nearest copy
topology: {kind: grid, width: 101}
