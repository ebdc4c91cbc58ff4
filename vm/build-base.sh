# Makes OUT/base.img, which stands in for Raspberry Pi OS Lite: Debian, with the official image's two partitions.
# Usage, as the root of a namespace: build-base.sh OUT ROOT_TAR GUEST_FILES
out=$1 tar=$2 guest=$3
root=$out/root initrd=$out/initrd.d
trap 'rm -rf "$root" "$initrd"' EXIT
umask 022
mkdir "$root" "$initrd" "$initrd/dev" "$initrd/root"
tar -C "$root" --numeric-owner -xpf "$tar"

install -D -m 755 -t "$root/usr/local/lib/vm" "$guest"/*.py
install -m 755 "$guest/pinctrl" "$root/usr/local/bin/"
install -m 644 "$guest/vm-agent.service" "$root/etc/systemd/system/"
ln -s ../vm-agent.service "$root/etc/systemd/system/multi-user.target.wants/"
# These would only take the emulator's time.
rm "$root"/etc/systemd/system/timers.target.wants/* "$root"/etc/systemd/system/getty.target.wants/*
ln -s /dev/null "$root/etc/systemd/system/serial-getty@.service"
ln -s /dev/null "$root/etc/systemd/system/getty-static.service"

echo 'pi ALL=(ALL) NOPASSWD: ALL' >"$root/etc/sudoers.d/pi"
echo raspberrypi >"$root/etc/hostname"
printf '127.0.0.1\tlocalhost\n127.0.1.1\traspberrypi\n' >"$root/etc/hosts"
: >"$root/etc/resolv.conf"
echo 'spi:x:800:pi' >>"$root/etc/group"
echo 'spi:!::pi' >>"$root/etc/gshadow"
echo 'SUBSYSTEM=="spidev", GROUP="spi", MODE="0660"' >"$root/etc/udev/rules.d/99-com.rules"
mkdir -p "$root/boot/firmware" "$root/etc/systemd/journald.conf.d"
printf '[Journal]\nStorage=volatile\n' >"$root/etc/systemd/journald.conf.d/volatile.conf"
cat >"$root/etc/fstab" <<'END'
PARTUUID=0000cafe-01 /boot/firmware vfat defaults 0 2
PARTUUID=0000cafe-02 / ext4 defaults,noatime 0 1
END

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
until [ -e /dev/vda2 ]; do /busybox sleep 0.1; done
/busybox mount -t ext4 /dev/vda2 /root
exec /busybox switch_root /root /sbin/init
END
chmod +x "$initrd/init"
(cd "$initrd" && find . | cpio --quiet -o -H newc) >"$root/boot/initrd"

image=$out/base.img
truncate -s 2056M "$image"
printf 'label-id: 0xcafe\n8MiB,512MiB,c\n520MiB,,83\n' | sfdisk --quiet "$image"
mkfs.ext4 -q -L rootfs -E offset=$((520 << 20)) -d "$root" "$image" 1536M
mformat -i "$image@@8M" -F -T $((512 << 11)) -v bootfs ::
mcopy -i "$image@@8M" "$root/boot/vmlinuz" ::kernel8.img
mcopy -i "$image@@8M" "$root/boot/initrd" ::initramfs8
mmd -i "$image@@8M" ::overlays
echo 'console=tty1 root=PARTUUID=0000cafe-02 rootfstype=ext4 fsck.repair=yes rootwait' |
    mcopy -i "$image@@8M" - ::cmdline.txt
printf '%s\n' '#dtparam=spi=on' dtparam=audio=on auto_initramfs=1 dtoverlay=vc4-kms-v3d arm_64bit=1 '' '[all]' |
    mcopy -i "$image@@8M" - ::config.txt
