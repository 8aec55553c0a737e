#!/bin/bash
# Installs the Debian packages that are missing, and nothing else. Only that runs under sudo.
# `interop` and `lint` also need Node; the Makefile installs its packages into tests/interop.
# Usage: tools/setup.sh [--list] [build|test|interop|lint|pktgen|nic]...
set -euo pipefail

# DPDK's drivers have its ABI number in their names, so these are taken from what libdpdk-dev depends
# on. Until that is installed there are none, and installing it brings them.
mapfile -t drivers < <(dpkg-query -W -f '${Depends}' libdpdk-dev 2>/dev/null |
    grep -oE 'librte-(mempool-ring|net-(af-xdp|memif|pcap|ring|tap))[^ ,]*')

build=(
    clang
    gcc
    libbpf-dev
    libbrotli-dev
    libc6-dev
    libcriterion-dev
    libcurl4-openssl-dev
    libdpdk-dev
    libexpat1-dev
    libjansson-dev
    liblzma-dev
    libmicrohttpd-dev
    libpcap-dev
    "${drivers[@]}"
    libssl-dev
    libwslay-dev
    liburing-dev
    libxdp-dev
    libxxhash-dev
    libyaml-dev
    libzstd-dev
    make
    meson
    ninja-build
    pkgconf
    zlib1g-dev
)
test=(
    "${build[@]}"
    dpdk-dev
    ethtool
    fio
    gnuplot-nox
    iproute2
    iputils-ping
    nftables
    python3-pytest
    python3-pytest-timeout
    python3-pytest-xdist
    tcpdump
    util-linux
    zstd
)
# A Node from outside Debian brings its own npm, and conflicts with Debian's.
node=()
command -v npm >/dev/null || node=(nodejs npm)
interop=(
    "${test[@]}"
    "${node[@]}"
    nginx-light
    openssl
    chromium
    chromium-driver
    curl
    debhelper
    dpdk
    esbuild
    git
    lintian
    man-db
    prometheus
    python3-selenium
    systemd
    tshark
)
lint=(
    "${test[@]}"
    "${node[@]}"
    clang
    clang-format
    clang-tidy
    flake8
    libclang-rt-dev
    mypy
    lua-check
    shellcheck
)
pktgen=("${test[@]}")

nic=(
    "${test[@]}"
    debhelper
    e2fsprogs
    mmdebstrap
    qemu-system-x86
    systemd
)

say() {
    echo "setup: $*" >&2
}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

is_installed() {
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

# Debian starts and enables a package's services as it installs them. For the time of one
# installation a policy forbids the first, and the second is undone after it. This runs as root.
install_quietly() {
    local policy=/usr/sbin/policy-rc.d
    local made=() before unit status=0
    enabled_units() { find /etc/systemd/system -path '*.wants/*' -type l 2>/dev/null | sort; }
    if [ ! -e $policy ]; then
        made+=("$policy")
        printf '#!/bin/sh\nexit 101\n' >$policy
        chmod +x $policy
    fi
    # shellcheck disable=SC2064 # the list is local, so it must be expanded now
    trap "rm -f ${made[*]}" EXIT
    before=$(enabled_units)
    export DEBIAN_FRONTEND=noninteractive
    apt-get -q update || echo "setup: going on with the package lists at hand" >&2
    apt-get -q -y -o DPkg::Lock::Timeout=300 --no-install-recommends install "$@" || status=$?
    for unit in $(comm -13 <(echo "$before") <(enabled_units)); do
        rm -f "$unit"
    done
    return $status
}

list=false
wanted=()
for word in "${@:-build}"; do
    case $word in
    --list) list=true ;;
    build) wanted+=("${build[@]}") ;;
    test) wanted+=("${test[@]}") ;;
    interop) wanted+=("${interop[@]}") ;;
    lint) wanted+=("${lint[@]}") ;;
    nic) wanted+=("${nic[@]}") ;;
    pktgen) wanted+=("${pktgen[@]}") ;;
    *)
        say "usage: tools/setup.sh [--list] [build|test|interop|lint|pktgen|nic]..."
        exit 2
        ;;
    esac
done
[ ${#wanted[@]} -gt 0 ] || wanted=("${build[@]}")
mapfile -t wanted < <(printf '%s\n' "${wanted[@]}" | sort -u)

if $list; then
    printf '%s\n' "${wanted[@]}"
    exit
fi
if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    say "this system has no apt, so nothing is installed; it needs what Debian calls: ${wanted[*]}"
    exit
fi

missing=()
for package in "${wanted[@]}"; do
    is_installed "$package" || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

if [ "$(id -u)" != 0 ] && ! command -v sudo >/dev/null; then
    say "there is no sudo; as root, run: apt-get install ${missing[*]}"
    exit 1
fi
say "installing ${missing[*]}"
as_root bash -c "$(declare -f install_quietly); install_quietly \"\$@\"" setup "${missing[@]}" >&2 || {
    say "apt could not install them all; this system still needs what Debian 12 calls: ${missing[*]}"
    exit 1
}
