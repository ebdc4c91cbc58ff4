"""The way back in for an owner whose saved network settings no longer reach the Pi."""

import logging

from pixelspan_root.network.settings import SAVED_FOLDER, keyfile_name
from pixelspan_root.network.wifi import read_country
from pixelspan_root.system import System

log = logging.getLogger(__name__)


def reset_network(system: System) -> None:
    if not (files := system.boot_files("pixelspan-reset-network*")):
        return
    for file in files:  # first, so that a read-only partition cannot undo later changes at every boot
        system.remove(file)
    for keyfile in system.path(SAVED_FOLDER).glob(keyfile_name("*")):
        system.remove(SAVED_FOLDER / keyfile.name)
    system.execute(("nmcli", "connection", "reload"))
    if read_country(system):
        system.execute(("nmcli", "radio", "wifi", "on"))
    log.info("The network's settings are reset")
