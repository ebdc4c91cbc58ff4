# Makes OUT, a tar file of Debian for 64-bit ARM with its kernel. Slow, so the result is cached.
# Usage, as the root of a namespace: build-root.sh OUT MIRROR KEYRING BINFMT
out=$1 mirror=$2 keyring=$3 binfmt=$4
work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT
chmod 755 "$work"

# Since Linux 6.7 this registration belongs to the namespace.
mount -t binfmt_misc binfmt_misc /proc/sys/fs/binfmt_misc
cat "$binfmt" >/proc/sys/fs/binfmt_misc/register

debian() {
    folder=$1
    shift
    mmdebstrap --mode=root --skip=output/mknod --arch=arm64 --keyring="$keyring" "$@" trixie "$folder" "$mirror"
}

# Only unpacked: installing a kernel would build an initramfs under emulation.
debian "$work/kernel" --variant=extract --include=linux-image-arm64
# All of these are on Raspberry Pi OS Lite, but for busybox-static.
debian "$work/root" --variant=apt --dpkgopt='path-exclude=/usr/share/locale/*' --dpkgopt='path-exclude=/usr/share/man/*' \
    --include=systemd,systemd-sysv,systemd-timesyncd,udev,dbus,kmod,procps,sudo,tzdata,e2fsprogs,dosfstools \
    --include=network-manager,wpasupplicant,dnsmasq-base,iw,rfkill,iproute2,avahi-daemon,openssh-client \
    --include=python3-venv,gcc,libc6-dev,busybox-static \
    --customize-hook='chroot "$1" sh -ec "groupadd -r gpio; useradd -m -s /bin/bash -G sudo,dialout,video,gpio pi"'

cp -a "$work/kernel/usr/lib/modules" "$work/root/usr/lib/"
cp "$work"/kernel/boot/vmlinuz-* "$work/root/boot/vmlinuz"
depmod -b "$work/root" "$(ls "$work/root/usr/lib/modules")"
tar -C "$work/root" --numeric-owner --exclude='./dev/*' -cf "$out" .
