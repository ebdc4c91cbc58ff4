# Makes a new machine's disk.img, vmlinuz and initrd in OUT.
# Usage, as the root of a namespace: build-disk.sh OUT ROOT_TAR GUEST_FILES ORACLES PACKAGE...
out=$1 tar=$2 guest=$3 oracles=$4
shift 4
root=$out/root initrd=$out/initrd.d
trap 'rm -rf "$root" "$initrd"' EXIT
umask 022
mkdir "$root" "$initrd" "$initrd/dev" "$initrd/root"
tar -C "$root" --numeric-owner -xpf "$tar"

install -D -m 644 -t "$root/srv/packages" "$@"
install -D -m 755 -t "$root/usr/local/lib/vm" "$guest"/*.py
install -D -m 644 -t "$root/usr/local/lib/vm/tests/oracles" "$oracles"/*.py
install -m 755 "$guest/pinctrl" "$root/usr/local/bin/"
install -m 644 "$guest/vm-agent.service" "$root/etc/systemd/system/"
ln -s ../vm-agent.service "$root/etc/systemd/system/multi-user.target.wants/"
# There is no network, so pip finds the dependencies here.
printf '[global]\nno-index = true\nfind-links = /srv/packages\n' >"$root/etc/pip.conf"
echo 'pi ALL=(ALL) NOPASSWD: ALL' >"$root/etc/sudoers.d/pi"
echo vm >"$root/etc/hostname"
echo '127.0.0.1 localhost vm' >"$root/etc/hosts"
: >"$root/etc/resolv.conf"
truncate -s 2G "$out/disk.img"
mkfs.ext4 -q -d "$root" "$out/disk.img"

cp "$root/boot/vmlinuz" "$out/"
cp "$root/usr/bin/busybox" "$initrd/"
echo '#!/busybox sh' >"$initrd/init"
modprobe -d "$root" -S "$(ls "$root/usr/lib/modules")" --show-depends -a virtio_pci virtio_blk crc32c_generic ext4 |
    awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
    while read -r module; do
        name=$(basename "$module" .xz)
        xz -dcf "$module" >"$initrd/$name"
        echo "/busybox insmod /$name"
    done >>"$initrd/init"
cat >>"$initrd/init" <<'END'
/busybox mount -t devtmpfs dev /dev
until [ -e /dev/vda ]; do /busybox sleep 0.1; done
/busybox mount -t ext4 /dev/vda /root
exec /busybox switch_root /root /sbin/init
END
chmod +x "$initrd/init"
(cd "$initrd" && find . | cpio --quiet -o -H newc) >"$out/initrd"
