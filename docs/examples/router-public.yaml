# A router that serves one public network, and a tier of its own below it.
listen: [udp://0.0.0.0:6363]
routes: [{prefix: /, via: [udp://10.0.0.1:6363]}]
guard:
  allow: [203.0.113.0/24]
  rate: 2000
  trust: [10.1.0.0/16]
