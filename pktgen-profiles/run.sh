#!/bin/bash
# Runs one profile with Pktgen-DPDK over memif: first against dpdk-testpmd macswap as the baseline,
# then against a router with a synthetic origin behind it. docs/reference/performance.md describes them.
# Usage: pktgen-profiles/run.sh PKTGEN_PROGRAM PROFILE [SECONDS]
set -euo pipefail
here=$(realpath "$(dirname "$0")")
# shellcheck source=tools/bench/apart.sh
source "$here/../tools/bench/apart.sh"

profile=$here/workloads/${2:-}.conf
export PROFILE_SECONDS=${3:-3}
[[ -x ${1:-} && -f $profile && $PROFILE_SECONDS =~ ^[1-9][0-9]?$ ]] ||
    fail "usage: $0 PKTGEN_PROGRAM hits|zipf|misses|sizes|loss-free [SECONDS]" 2
pktgen=$(realpath "$1")
command -v dpdk-testpmd >/dev/null || fail "dpdk-testpmd is missing; run tools/setup.sh pktgen"

# What a profile may set.
requests=()   # flags of `crumb bench pcap`
payloads=100  # bytes of content, one run for each
objects=65536 # that the store holds
script=throughput.lua
# shellcheck source=/dev/null
source "$profile"

generator_core=${GENERATOR_CORE:-0}
router_core=${ROUTER_CORE:-1}
eal=(--no-huge --no-pci --no-shconf --no-telemetry -m 3072)
users=net_memif0,role=server,socket=/crumb-users,mac=02:00:00:00:00:02
upward=net_memif1,socket=/crumb-origin
"$crumb" bench pcap "$work/requests.pcap" "${requests[@]}"
export LUA_PATH="$here/?.lua;;"

# generate LABEL: Pktgen replays the file, and the script writes its findings.
generate() {
    export PROFILE_RESULTS=$work/results
    rm -f "$PROFILE_RESULTS"
    (cd "$work" && timeout -k 5 $((40 * PROFILE_SECONDS + 60)) "$pktgen" "${eal[@]}" \
        --lcores "0@$generator_core,1@$generator_core" \
        --vdev "net_memif0,role=client,socket=/crumb-users,mac=02:00:00:00:00:01,rsize=12" \
        -- -m 1.0 -s 0:requests.pcap -f "$here/$script" </dev/null >pktgen.log 2>&1) || true
    [ -s "$PROFILE_RESULTS" ] || fail "Pktgen gave no result: $(tail -20 "$work/pktgen.log")"
    printf '%-26s %s\n' "$1" "$(cat "$PROFILE_RESULTS")"
}

start_router() {
    local mtu=$(($1 > 1300 ? 9000 : 1500))
    cat >"$work/origin.yaml" <<END
ports: [{device: "$upward,role=server", address: 198.19.0.3/24, mtu: $mtu}]
END
    cat >"$work/router.yaml" <<END
ports:
  - {device: "$users", address: 198.18.0.2/24, mac: "02:00:00:00:00:02", mtu: $mtu}
  - {device: "$upward,role=client", address: 198.19.0.2/24, mtu: $mtu}
cores: [$router_core]
idle: poll
guard: off
store: {size: $((objects * ($1 + 200) * 5 / 4 + 1000000)), objects: $objects}
routes: [{prefix: /, via: ["udp://198.19.0.3"]}]
END
    : >"$work/log"
    start "$crumb" bench origin "$work/origin.yaml" --payload "$1"
    await has_logged ready 1
    start "$crumb" run -c "$work/router.yaml"
    await has_logged ready 2
}

start dpdk-testpmd "${eal[@]}" --lcores "0@$router_core,1@$router_core" --vdev "$users" \
    -- --forward-mode=macswap --total-num-mbufs=16384 --stats-period=1
await has_logged 'Port statistics' 1
generate "testpmd macswap"
baseline=$(awk '{print $1}' "$PROFILE_RESULTS")
stop_all

for payload in $payloads; do
    start_router "$payload"
    generate "crumb, $payload bytes"
    "$crumb" stats | awk -v rate="$(awk '{print $1}' "$PROFILE_RESULTS")" -v baseline="$baseline" '
        {figure[$1] = $2}
        END {printf "%26s %.2f of testpmd; hit rate %.3f\n", "", baseline ? rate / baseline : 0,
                    figure["hits"] / figure["requests"]}'
    stop_all
done
