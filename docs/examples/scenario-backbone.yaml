requests: 200000
workload: {names: 10000, zipf: 0.8, rate: 500}
policy: {kind: lru}
store: {objects: 300}
links: {delay: 5ms}
topology: {file: topology-backbone.graphml, origin: New York}
tiers:
  - {nodes: [London], store: {objects: 2000}, users: false}
