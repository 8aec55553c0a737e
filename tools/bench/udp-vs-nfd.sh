#!/bin/bash
# `crumb bench udp` with NFD as the other forwarder, in a private network namespace.
# Usage: tools/bench/udp-vs-nfd.sh NDN_BIN_FOLDER [FLAGS OF crumb bench udp]
set -euo pipefail
# shellcheck source=tools/bench/apart.sh
source "$(dirname "$0")/apart.sh"

peers=${1:-}
[[ -x $peers/nfd && -x $peers/nfdc ]] || fail "usage: $0 FOLDER_OF_NFD_AND_NFDC [FLAGS]" 2
origin=udp://127.0.0.1:7000

start_nfd "$peers" 65536
"$peers/nfdc" face create "$origin" persistency permanent >/dev/null
"$peers/nfdc" route add /bench "$origin" >/dev/null
"$crumb" bench udp --other udp://127.0.0.1:6364 --origin "$origin" "${@:2}"
