"""Acts on the files that the card's owner has left on its boot partition, before the service starts."""

import logging
from pathlib import Path

from pixelspan.errors import printable
from pixelspan.files import sync_folder
from pixelspan_root import service_folder
from pixelspan_root.network.reset import reset_network
from pixelspan_root.system import BOOT_FOLDER, SERVICE_FOLDER, System

AS_ROOT = "pixelspan-run-as-root"
DROP_IN = Path("/etc/systemd/system/pixelspan.service.d/run-as-root.conf")
_DROP_IN_TEXT = f"""\
# For the ws281x driver. It is here for as long as {BOOT_FOLDER / AS_ROOT} is.
[Service]
User=root
CapabilityBoundingSet=CAP_SYS_RAWIO
DeviceAllow=/dev/mem rw
DeviceAllow=/dev/gpiomem rw
DeviceAllow=/dev/vcio rw
"""
_MAX_TOKEN_BYTES = 4096
_MAX_BACKUP_BYTES = 2**32  # the largest file that FAT holds
log = logging.getLogger(__name__)


def take_files(system: System) -> None:
    for step in (_take_token, _take_backup, _choose_user, reset_network):
        try:
            step(system)
        except OSError as error:
            log.error("%s", printable(f"{error.filename} could not be used: {error.strerror}."))


def _take_token(system: System) -> None:
    # Windows hides a file's ending, so it may well be ".txt.txt".
    if files := system.boot_files("pixelspan-token*"):
        _give_once(system, files, "new-token", _MAX_TOKEN_BYTES, keep=False)


def _take_backup(system: System) -> None:
    if files := sorted({*system.boot_files("*backup*.zip"), *system.boot_files("pixelspan*.zip")}):
        _give_once(system, files, "restore.zip", _MAX_BACKUP_BYTES, keep=True)


def _give_once(system: System, files: list[Path], name: str, limit: int, *, keep: bool) -> None:
    """Of several files, the newest counts."""
    newest = max(files, key=lambda file: (system.path(file).stat().st_mtime, file))
    service_folder.give(system, newest, name, limit)
    try:
        for file in files:
            if keep:
                system.path(file).replace(f"{system.path(file)}.{'used' if file == newest else 'unused'}")
            else:
                system.remove(file)
    except OSError:
        # On a partition that is read-only, every boot would undo the owner's later changes.
        system.remove(SERVICE_FOLDER / name)
        raise
    sync_folder(system.path(BOOT_FOLDER))
    log.info("%s was handed to the service", printable(str(newest)))


def _choose_user(system: System) -> None:
    wanted = _DROP_IN_TEXT if system.boot_files(f"{AS_ROOT}*") else ""
    if system.read(DROP_IN) == wanted:
        return
    if wanted:
        system.write(DROP_IN, wanted)
    else:
        system.remove(DROP_IN)
    system.execute(("systemctl", "daemon-reload"), 120)
