# Takes all of eth0's first queue through DPDK's AF_XDP driver.
ports:
  - {device: "net_af_xdp0,iface=eth0", address: 198.18.0.2/24}
routes:
  - {prefix: /, via: [udp://198.18.0.1:7000]}
