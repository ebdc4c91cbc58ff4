# Puts Debian's kernel in OUT, and the guest's Python, shell and modules in ROOT.
# Usage: build-base.sh OUT ROOT MIRROR KEYRING
out=$1 root=$2 mirror=$3 keyring=$4

unpack() {
    mmdebstrap --quiet --mode=chrootless --variant=extract --skip=check/qemu,check/chrootless --keyring="$keyring" \
        --arch=arm64 --include="$2" trixie "$1" "$mirror"
}

unpack "$out/kernel" linux-image-arm64
unpack "$root" bash,busybox-static,libstdc++6,python3
rm -rf "$root/usr/share/doc" "$root/usr/share/locale" "$root/usr/share/man" "$root/var" "$root/dev"
for folder in bin lib sbin; do ln -sfn "usr/$folder" "$root/$folder"; done

cp "$out"/kernel/boot/vmlinuz-* "$out/vmlinuz"
version=$(ls "$out/kernel/usr/lib/modules")
depmod -b "$out/kernel/usr" "$version"
mkdir "$root/modules"
modprobe -d "$out/kernel/usr" -S "$version" --show-depends -a virtio-rng virtio_net panel-simple vc4 |
    awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
    while read -r module; do
        name=$(basename "$module" .xz)
        xz -dcf "$module" >"$root/modules/$name"
        echo "$name" >>"$root/modules/order"
    done
rm -rf "$out/kernel"
