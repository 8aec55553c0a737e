# Reads and writes eth0 through libpcap.
ports:
  - {device: "net_pcap0,iface=eth0,phy_mac=1", address: 198.18.0.2/24}
routes:
  - {prefix: /, via: [udp://198.18.0.1:7000]}
