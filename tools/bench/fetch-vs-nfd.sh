#!/bin/bash
# Times one cached file in turns: through `crumb get` and Crumb, through ndnget and NFD, and by
# HTTP through `crumb gateway` and through nginx's proxy_cache. All run in a private network
# namespace, and one `crumb publish` fills both routers' stores.
# Usage: tools/bench/fetch-vs-nfd.sh NDN_BIN_FOLDER [BYTES] [ROUNDS]
# It needs about six times BYTES of memory.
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
start "$crumb" gateway
start_nginx origin "server { listen 127.0.0.1:8080; root $work/public; }"
start_nginx proxy "proxy_cache_path $work/cache keys_zone=all:1m use_temp_path=off;
    log_format cache '\$upstream_cache_status';
    server { listen 127.0.0.1:8081; access_log $work/proxy.log cache; location / {
        proxy_pass http://127.0.0.1:8080; proxy_cache all; proxy_cache_valid 1h; } }"
await has_logged '^crumb: announced' 2
await has_logged '^crumb: ready on http' 1

# NFD's side counts with the better of ndnget's default pipeline and a fixed one.
ways=(crumb gateway gateway_curl nginx nginx_curl ndnget ndnget_fixed)

# fetch_plainly PORT PATH: an HTTP client that only copies. curl's short writes can set the pace.
fetch_plainly() {
    {
        printf 'GET %s HTTP/1.0\r\n\r\n' "$2" >&0
        while read -r line && [ "$line" != $'\r' ]; do :; done
        dd bs=1M status=none of="$work/copy"
    } <>"/dev/tcp/127.0.0.1/$1"
}

fetch() {
    case $1 in
    crumb) "$crumb" get /bench/file --quiet --timeout 60s -o "$work/copy" ;;
    gateway) fetch_plainly 8363 /bench/file ;;
    nginx) fetch_plainly 8081 /file ;;
    gateway_curl) curl -fsS --noproxy '*' -o "$work/copy" http://127.0.0.1:8363/bench/file ;;
    nginx_curl) curl -fsS --noproxy '*' -o "$work/copy" http://127.0.0.1:8081/file ;;
    ndnget) "$peers/ndnget" --quiet /bench/file >"$work/copy" ;;
    *) "$peers/ndnget" --quiet --pipeline-type fixed --pipeline-size 64 /bench/file >"$work/copy" ;;
    esac
}

hits() {
    case $1 in
    nginx*) sleep 0.1 && awk -v each="$segments" '/HIT/ {n++} END {print n * each}' "$work/proxy.log" ;;
    crumb | gateway*) "$crumb" stats | awk '$1 == "hits" {print $2}' ;;
    # NFD repeats its last status for a second.
    *) sleep 1.1 && "$peers/nfdc" cs info | sed -n 's/^ *nHits=//p' ;;
    esac
}

fetch crumb
fetch nginx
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
    {took[$1] = $2}
    $1 ~ /^ndnget/ && (theirs == "" || $2 < theirs) {theirs = $2}
    END {printf "ratio         %.2f\n", theirs / took["crumb"]
         printf "gateway ratio %.2f, with curl %.2f\n", took["crumb"] / took["gateway"],
             took["crumb"] / took["gateway_curl"]}'
