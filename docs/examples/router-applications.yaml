# A router for the NDN programs of one machine, where NFD would be. They find it by themselves.
listen: [unix:///run/nfd/nfd.sock, tcp://127.0.0.1:6363, udp://127.0.0.1:6363]
