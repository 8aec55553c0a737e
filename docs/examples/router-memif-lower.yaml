# The client end of that link. Start it after the server.
listen: [udp://127.0.0.1:6363]
ports:
  - {device: "net_memif0,role=client,socket=/crumb-link", address: 198.18.0.2/24}
routes:
  - {prefix: /, via: [udp://198.18.0.1:6363]}
