# One router with room for three objects, under a web server's log.
workload: {trace: trace-access.log}
store: {objects: 3}
