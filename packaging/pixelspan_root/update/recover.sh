#!/bin/sh
# Takes back an update that failed or was cut off. It uses nothing of the package, which may be half unpacked,
# and it can itself be cut off and run again.
cd "$(dirname "$0")" && [ -e unfinished.json ] || exit 0
state=$(dirname "$PWD")/pixelspan

as_owner() {
    setpriv --reuid="$(stat -c %u "$state")" --regid="$(stat -c %g "$state")" --clear-groups "$@"
}

systemctl stop pixelspan.service
if [ -e state-saved ]; then
    as_owner tar -xpf "$state/.before-update.tar" -C "$state"
    sync
    rm state-saved
    sync
fi
rm -f "$state/.before-update.tar" new.deb

# apt may hold dpkg's lock for a while.
for _ in 1 2 3 4 5 6; do
    # The package's scripts must not wait for the service, which waits for us.
    if SYSTEMD_OFFLINE=1 dpkg --force-confold --install replaced.deb; then
        sync
        mv unfinished.json update.json
        sync
        rm replaced.deb
        break
    fi
    sleep 20
done

systemctl daemon-reload
systemctl start --no-block pixelspan-root.socket pixelspan.service
