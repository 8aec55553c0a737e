# One of three routers of a domain, all on one machine. The others differ in `listen` and `http`.
listen: [udp://127.0.0.1:6363]
store: {size: 64MiB}
policy: {kind: counter, upper: 2, lower: 0, cap: 16, decay: periodic, rate: 0.1}
routes:
  - {prefix: /, via: [udp://127.0.0.1:7000]}
domain:
  peers: [udp://127.0.0.1:6363, udp://127.0.0.1:6364, udp://127.0.0.1:6365]
search: {kind: walk, hops: 2, time: 5ms}
http: 127.0.0.1:9363
