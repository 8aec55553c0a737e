#!/bin/bash
# Makes the disk of the guest that `make test-nic` boots. Packages are installed here, in a chroot,
# because under emulation that takes many times as long.
# Usage: image.sh base ROOT                  a Debian 12 server with the manual's packages
#        image.sh disk ROOT PACKAGE FOLDER   FOLDER/{disk,kernel,initrd}: ROOT with Crumb installed
set -euo pipefail

base() {
    local root=$1
    local packages=(
        busybox-static dbus dpdk driverctl ethtool iproute2 kmod linux-image-amd64 sudo systemd-sysv
        udev
    )
    rm -rf "$root.new"
    INITRD=No mmdebstrap --quiet --variant=apt --skip=cleanup/apt/lists --dpkgopt=force-unsafe-io \
        --include="${packages[*]}" bookworm "$root.new"
    mv "$root.new" "$root"
}

# Loads the drivers of the disk, and nothing else.
make_initrd() {
    local root=$1 tree=$2 version module
    version=$(ls "$root/lib/modules")
    mkdir -p "$tree"/{dev,root}
    cp "$root/bin/busybox" "$tree"
    {
        echo '#!/busybox sh'
        chroot "$root" modprobe -S "$version" -a --show-depends virtio_pci virtio_blk crc32c_generic ext4 |
            awk '$1 == "insmod" && !seen[$2]++ { print $2 }' | while read -r module; do
            cp "$root$module" "$tree"
            echo "/busybox insmod /${module##*/}"
        done
        echo '/busybox mount -t devtmpfs none /dev'
        echo '/busybox mount -t ext4 /dev/vda /root'
        echo 'exec /busybox switch_root /root /sbin/init'
    } >"$tree/init"
    chmod +x "$tree/init"
    (cd "$tree" && find . | ./busybox cpio -o -H newc)
}

# Runs each line that comes from the host, a script in base64, and answers with one line.
add_agent() {
    local root=$1
    cat >"$root/usr/local/bin/agent" <<'END'
#!/bin/bash
modprobe virtio_console
until [ -e /dev/virtio-ports/agent ]; do sleep 1; done
exec 3<>/dev/virtio-ports/agent
while :; do
    read -r number script <&3 || { sleep 1; continue; }
    base64 -d <<<"$script" >/run/agent.sh
    bash -e /run/agent.sh >/run/agent.out 2>&1 </dev/null 3>&-
    echo "$number $? $(base64 -w0 /run/agent.out)" >&3
done
END
    chmod +x "$root/usr/local/bin/agent"
    printf '[Service]\nExecStart=/usr/local/bin/agent\n[Install]\nWantedBy=multi-user.target\n' \
        >"$root/etc/systemd/system/agent.service"
    systemctl --quiet --root="$root" enable agent.service
    systemctl --quiet --root="$root" mask {apt-daily,apt-daily-upgrade,e2scrub_all,fstrim}.timer \
        {e2scrub_reap,getty-static,getty@tty1,serial-getty@ttyS0,systemd-logind}.service
}

disk() {
    local package=$2 folder=$3 root=$3/root
    cp -a "$1" "$root"
    cp "$package" "$root/crumb.deb"
    echo 'APT::Get::Assume-Yes true;' >"$root/etc/apt/apt.conf.d/yes"
    chroot "$root" apt-get -qq update
    chroot "$root" apt-get -qq install --no-install-recommends /crumb.deb '^librte-net-virtio[0-9]+$' \
        '^librte-net-vmxnet3-[0-9]+$' >/dev/null
    # The guest has no network, and installs this one itself.
    chroot "$root" apt-get -qq install --download-only '^librte-net-e1000-[0-9]+$'
    add_agent "$root"
    echo guest >"$root/etc/hostname"
    echo '127.0.0.1 localhost guest' >"$root/etc/hosts"
    : >"$root/etc/resolv.conf"
    cp "$root"/boot/vmlinuz-* "$folder/kernel"
    make_initrd "$root" "$folder/initrd.d" >"$folder/initrd"
    mke2fs -q -t ext4 -d "$root" "$folder/disk" 3G
    rm -rf "$root" "$folder/initrd.d"
}

case ${1:-} in
base | disk) "$@" ;;
*) sed -n 's/^# \(Usage:\|      \)/\1/p' "$0" >&2 && exit 2 ;;
esac
