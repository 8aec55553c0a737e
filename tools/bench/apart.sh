# shellcheck shell=bash
# For benchmark scripts to source: a private network namespace, a folder to work in, and processes
# that end with the script. CRUMB names the program, by default build/crumb.
export LC_ALL=C

fail() {
    echo "$(basename "$0"): $1" >&2
    exit "${2:-1}"
}

crumb=${CRUMB:-$(dirname "${BASH_SOURCE[0]}")/../../build/crumb}
[ -x "$crumb" ] || fail "there is no $crumb; run make" 2
crumb=$(realpath "$crumb")

if [ -z "${CRUMB_BENCH_IS_APART:-}" ]; then
    apart=(unshare --net)
    [ "$(id -u)" = 0 ] || apart+=(--map-root-user)
    CRUMB_BENCH_IS_APART=1 exec "${apart[@]}" "$0" "$@"
fi
ip link set lo up

# In memory, so that no disk sets the pace.
work=$(mktemp -d /dev/shm/crumb-bench.XXXXXX)
started=()

start() {
    "$@" >>"$work/log" 2>&1 &
    started+=($!)
}

stop_all() {
    [ ${#started[@]} = 0 ] || kill "${started[@]}" 2>/dev/null || true
    wait
    started=()
}
trap 'stop_all; rm -rf "$work"' EXIT

# await COMMAND...: until it succeeds, for at most 30 s.
await() {
    for _ in {1..300}; do
        "$@" >/dev/null 2>&1 && return
        sleep 0.1
    done
    fail "no start: $(cat "$work/log")"
}

# has_logged PATTERN COUNT
has_logged() {
    [ "$(grep -c "$1" "$work/log")" -ge "$2" ]
}

# start_nfd FOLDER PACKETS: NFD on a Unix socket and on UDP port 6364, with room for PACKETS.
start_nfd() {
    export HOME=$work NDN_CLIENT_TRANSPORT=unix://$work/nfd.sock
    export NDN_CLIENT_PIB=pib-memory: NDN_CLIENT_TPM=tpm-memory:
    cat >"$work/nfd.conf" <<END
log { default_level WARN }
tables { cs_max_packets $2 }
face_system {
  unix { path $work/nfd.sock }
  udp {
    port 6364
    mcast no
  }
}
authorizations {
  authorize {
    certfile any
    privileges {
      faces
      fib
      cs
      strategy-choice
    }
  }
}
rib { localhost_security { trust-anchor { type any } } }
END
    start "$1/nfd" --config "$work/nfd.conf"
    await "$1/nfdc" route list
}

# start_nginx NAME SERVERS: one nginx with these lines in its http block.
start_nginx() {
    local home=$work/$1
    mkdir "$home"
    cat >"$home/nginx.conf" <<END
daemon off;
master_process off;
pid $home/pid;
events {}
http {
    access_log off;
    sendfile on;
    client_body_temp_path $home; proxy_temp_path $home; fastcgi_temp_path $home;
    uwsgi_temp_path $home; scgi_temp_path $home;
    $2
}
END
    start "$(command -v nginx || echo /usr/sbin/nginx)" -e stderr -c "$home/nginx.conf"
    await test -s "$home/pid"
}
