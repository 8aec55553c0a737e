# A port on a tap interface. The kernel's end, crumb0, gets 198.18.0.1/24 and fd18::1/64.
ports:
  - {device: "net_tap0,iface=crumb0", address: [198.18.0.2/24, "fd18::2/64"]}
routes:
  - {prefix: /, via: [udp://198.18.0.1:7000]}
