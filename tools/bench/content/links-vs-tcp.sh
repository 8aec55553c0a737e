#!/bin/bash
# Times one file through `crumb get` and a router with default settings, and through curl and nginx,
# over the same links of MTU 1500. An IP router between them loses packets or has a short queue.
# Usage: tools/bench/content/links-vs-tcp.sh [BYTES] [LINK]...
# A LINK is LOSS_PER_1000,MBIT_PER_SECOND,QUEUE_MS, where a rate of 0 sets no limit.
set -euo pipefail
# shellcheck source=tools/bench/apart.sh
source "$(dirname "$0")/../apart.sh"

bytes=${1:-100000000}
links=("${@:2}")
[ ${#links[@]} -gt 0 ] || links=("10,0,0" "0,100,5")
[[ "$bytes ${links[*]}" =~ ^[0-9]+( [0-9]+,[0-9]+,[0-9]+)+$ ]] ||
    fail "usage: $0 [BYTES] [LOSS_PER_1000,MBIT_PER_SECOND,QUEUE_MS]..." 2

is_apart() { [ "$(readlink "/proc/$1/ns/net")" != "$(readlink /proc/$$/ns/net)" ]; }
inside() { nsenter --target "$1" --net "${@:2}"; }

# attach PID NUMBER: joins that namespace to the middle. Each packet crosses by itself, as on a wire.
attach() {
    ip link add out netns "$1" gso_max_segs 1 type veth peer name "to$2" netns "$middle"
    inside "$middle" ip address add "10.0.$2.2/24" dev "to$2"
    inside "$middle" ip link set "to$2" up
    inside "$1" ip address add "10.0.$2.1/24" dev out
    inside "$1" ip link set out up
    inside "$1" ip route add default via "10.0.$2.2"
}

start unshare --net sleep infinity
middle=$!
start unshare --net sleep infinity
client=$!
await is_apart $middle
await is_apart $client
attach $$ 1
attach $client 2
inside $middle sh -c 'echo 1 >/proc/sys/net/ipv4/ip_forward'

mkdir "$work/public"
head -c "$bytes" /dev/urandom >"$work/public/file"
echo 'listen: [udp://0.0.0.0:6363]' >"$work/crumb.yaml"
start "$crumb" run -c "$work/crumb.yaml"
start "$crumb" publish /bench "$work/public"
start_nginx origin "server { listen 8080; root $work/public; }"
await has_logged '^crumb: announced' 1
"$crumb" get /bench/file --quiet -o "$work/copy"

# goodput COMMAND...: Mbit/s of the file's own bytes, from the command's start to its end.
goodput() {
    rm "$work/copy"
    local start_us=${EPOCHREALTIME/./}
    inside $client "$@"
    local took_us=$((${EPOCHREALTIME/./} - start_us))
    cmp "$work/copy" "$work/public/file" || fail "$1 brought other bytes"
    awk "BEGIN {printf \"%.1f\", 8 * $bytes / $took_us}"
}

for link in "${links[@]}"; do
    IFS=, read -r loss rate queue <<<"$link"
    inside $middle nft "flush ruleset; table ip loss { chain lose {
        type filter hook forward priority 0; numgen random mod 1000 < $loss drop; }; }"
    inside $middle tc qdisc del dev to2 root 2>/dev/null || true
    ((rate == 0)) ||
        inside $middle tc qdisc add dev to2 root tbf rate "${rate}mbit" burst 16kb latency "${queue}ms"
    ours=$(goodput "$crumb" get /bench/file --quiet --via udp://10.0.1.1:6363 -o "$work/copy")
    line="$link: crumb $ours"
    for control in ${CONTROLS:-cubic bbr}; do
        ip route replace default via 10.0.1.2 congctl "$control"
        line+=", TCP $control $(goodput curl -sS --noproxy '*' -o "$work/copy" http://10.0.1.1:8080/file)"
    done
    echo "$line Mbit/s"
done
