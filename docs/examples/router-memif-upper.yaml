# The server end of a shared-memory link. Its own misses go to a kernel socket.
ports:
  - {device: "net_memif0,role=server,socket=/crumb-link", address: 198.18.0.1/24}
routes:
  - {prefix: /, via: [udp://127.0.0.1:7000]}
http: 127.0.0.1:9364
