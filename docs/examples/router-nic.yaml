# Four polling workers on a NIC that is bound to DPDK. It needs huge pages.
ports:
  - {device: "0000:03:00.0", address: 198.18.0.2/24, gateway: 198.18.0.1}
cores: [2, 3, 4, 5]
idle: poll
store: {size: 8GiB}
routes:
  - {prefix: /, via: [udp://198.19.0.10:6363]}
