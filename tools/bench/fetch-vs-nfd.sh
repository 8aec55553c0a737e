#!/bin/bash
# Times one cached file through `crumb get` and Crumb, and through ndnget and NFD, in turns. Both
# routers run in a private network namespace, and one `crumb publish` fills both their stores.
# Usage: tools/bench/fetch-vs-nfd.sh NDN_BIN_FOLDER [BYTES] [ROUNDS]
# It needs about five times BYTES of memory.
set -euo pipefail
# shellcheck source=tools/bench/apart.sh
source "$(dirname "$0")/apart.sh"

peers=${1:-}
bytes=${2:-1000000000}
rounds=${3:-5}
[[ -x $peers/nfd && -x $peers/nfdc && -x $peers/ndnget && $bytes$rounds =~ ^[0-9]+$ ]] ||
    fail "usage: $0 FOLDER_OF_NFD_NFDC_AND_NDNGET [BYTES] [ROUNDS]" 2
segments=$(((bytes + 7999) / 8000))

mkdir "$work/public"
head -c "$bytes" /dev/urandom >"$work/public/file"
cat >"$work/crumb.yaml" <<END
store: {size: $((bytes * 3 / 2 + 10000000))}
policy: {kind: lru}
END

start "$crumb" run -c "$work/crumb.yaml"
start_nfd "$peers" $((segments + 1000))
start "$crumb" publish /bench "$work/public" --announce udp://127.0.0.1:6363 \
    --announce "$NDN_CLIENT_TRANSPORT"
await has_logged '^crumb: announced' 2

# NFD's side counts with the better of ndnget's default pipeline and a fixed one.
ways=(crumb ndnget ndnget_fixed)

fetch() {
    case $1 in
    crumb) "$crumb" get /bench/file --quiet --timeout 60s -o "$work/copy" ;;
    ndnget) "$peers/ndnget" --quiet /bench/file >"$work/copy" ;;
    *) "$peers/ndnget" --quiet --pipeline-type fixed --pipeline-size 64 /bench/file >"$work/copy" ;;
    esac
}

hits() {
    case $1 in
    crumb) "$crumb" stats | awk '$1 == "hits" {print $2}' ;;
    # NFD repeats its last status for a second.
    *) sleep 1.1 && "$peers/nfdc" cs info | sed -n 's/^ *nHits=//p' ;;
    esac
}

fetch crumb
fetch ndnget
for ((round = 1; round <= rounds; round++)); do
    for way in "${ways[@]}"; do
        rm "$work/copy"
        before=$(hits "$way")
        start_us=${EPOCHREALTIME/./}
        fetch "$way"
        echo $((${EPOCHREALTIME/./} - start_us)) >>"$work/$way.times"
        cmp "$work/copy" "$work/public/file" || fail "$way brought other bytes"
        (($(hits "$way") - before >= segments)) || fail "$way was not served from the store alone"
    done
    echo "round $round of $rounds" >&2
done

for way in "${ways[@]}"; do
    sort -n "$work/$way.times" | awk -v way="$way" '{t[NR] = $1 / 1e6}
        END {print way, (t[int((NR + 1) / 2)] + t[int(NR / 2) + 1]) / 2, t[1], t[NR]}'
done | awk -v bytes="$bytes" '
    {printf "%-13s median %6.3f s (%.3f to %.3f)  %5.0f MB/s\n", $1, $2, $3, $4, bytes / $2 / 1e6}
    $1 == "crumb" {ours = $2}
    $1 != "crumb" && (theirs == "" || $2 < theirs) {theirs = $2}
    END {printf "ratio         %.2f\n", theirs / ours}'
