requests: 20000000
warm_up: 100s
workload: {names: 100000, zipf: 0.8, rate: 5000}
store: {objects: 1000}
