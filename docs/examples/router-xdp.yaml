# Shares eth0 with the kernel, and answers at the addresses that eth0 has.
ports:
  - {xdp: eth0}
routes:
  - {prefix: /, via: [udp://198.18.0.1:7000]}
