# The router file of crumb.service. `man 5 crumb` lists every key.
# Check a change with `crumb run -c FILE --check`, and apply it with `systemctl reload crumb`.

# Only this machine can reach the router until another address is added here.
listen: [udp://127.0.0.1:6363]
http: 127.0.0.1:9363
store: {size: 256MiB}
# With a disk, the store is larger and outlasts a restart.
# store: {size: 256MiB, disk: {path: /var/cache/crumb, size: 10GiB}}

# Where requests go that neither the store nor a peer answers.
# routes:
#   - {prefix: /, via: [udp://198.18.0.1:6363]}

# The routers that search each other's stores. The list may include this one.
# domain:
#   peers: [udp://198.18.0.2:6363, udp://198.18.0.3:6363]
