"""What the drivers' findings share: the usual fixes, and whether the service may open a device."""

import re
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path

from pixelspan.config.rig import RigOutput
from pixelspan.devices.shared.driver import path_of
from pixelspan.host.accounts import READ, WRITE, account_of, group_id, group_name
from pixelspan.host.bootfiles import Overlay
from pixelspan.host.changes import AddLine, AddRule, Change, CommentOut, DropArgument, SetArgument
from pixelspan.host.finding import REBOOT, Finding
from pixelspan.host.machine import Machine

Fix = tuple[str, tuple[str, ...], tuple[Change, ...]]
"""A finding's fix, lines and changes."""

_RULES = Path("/etc/udev/rules.d/99-pixelspan.rules")
USE_SPI = ("Use SPI, with the strip on GPIO 10:", ('driver = "spi"', 'device = "/dev/spidev0.0"'))
USE_VIRTUAL = (
    'Run "doctor" on the Pi. To try the config here, use this in place of the driver and its keys:',
    ('driver = "virtual"',),
)


def title(output: RigOutput) -> str:
    return f'Output "{output.name}"'


def add_to_config_txt(machine: Machine, *lines: str) -> Fix:
    """[all] ends whichever model's section the file ends in."""
    path = machine.boot.config_path
    changes = tuple(AddLine(path, line) for line in lines if not machine.boot.in_force(line))
    if not changes:
        return reboot_to_apply(path)
    return f"Add these lines to the end of {path}, and reboot:", ("[all]", *lines), changes


def change_overlay(overlay: Overlay, wanted: str, decisive: Iterable[str] = ()) -> Fix:
    """A dtparam line that sets one of the `decisive` parameters would undo the change."""
    path = overlay.line.path
    if below := sorted(overlay.set_below.intersection(decisive)):
        fix = f"In {path}, take {' and '.join(below)} out of the dtparam lines below its line. Change that to this:"
        return fix, (wanted,), ()
    return f"Change its line in {path} to this, and reboot:", (wanted,), (CommentOut(overlay.line, wanted),)


def set_in_cmdline_txt(machine: Machine, word: str) -> Fix:
    boot, name = machine.boot, word.partition("=")[0]
    path, written = boot.cmdline_path, boot.kernel_argument(name)
    if any(each.partition("=")[0] == name for each in boot.past_first_line):
        fix = f"Only the first line of {path} counts. Move this to the end of that line, and reboot:"
    elif written:
        fix = f"In {path}, replace {name}={written} with this, and reboot:"
    else:
        fix = f"Add a space and this to the end of the one line in {path}, and reboot:"
    return fix, (word,), (SetArgument(path, word),)


def drop_from_cmdline_txt(machine: Machine, word: str) -> Fix:
    path = machine.boot.cmdline_path
    return f"Take this out of {path}, and reboot:", (word,), (DropArgument(path, word),)


def reboot_to_apply(path: Path) -> Fix:
    return f"{path} is already right, and is read at boot:", REBOOT, ()


def check_access(
    machine: Machine, output: RigOutput, usual_group: str, rights: int = READ | WRITE
) -> Iterator[Finding]:
    """For an output whose device exists. `usual_group` owns such devices on Raspberry Pi OS."""
    yield access_to(machine, path_of(output), title(output), usual_group, rights)


def access_to(machine: Machine, device: Path, subject: str, usual_group: str, rights: int = READ | WRITE) -> Finding:
    account, node = machine.account, machine.path(device)
    if account.may(node, rights):
        return Finding("ok", "device", f"{subject}: {account.name} may open {device}.")
    found = node.stat()
    message = f"{subject}: {account.name} may not open {device}."
    if found.st_gid == 0 or found.st_mode >> 3 & rights != rights:
        return Finding("fault", "permission", message, *_give_to_group(machine, node.resolve(), usual_group))
    group = group_name(found.st_gid)
    if found.st_gid in account_of(account.uid).groups:
        return Finding("fault", "permission", message, f"Log out and in again, so that joining {group} takes effect.")
    fix = "Join its group, then log in again or restart the service:"
    return Finding("fault", "permission", message, fix, (_join(machine, group),))


def _give_to_group(machine: Machine, node: Path, group: str) -> Fix:
    # In a rule, a quote would end the name, and * ? [ | would match other devices.
    if not re.fullmatch(r"[\w.:+-]+", node.name, re.ASCII) or not node.is_relative_to(machine.path("/dev").resolve()):
        return "No udev rule can name it. Change its owner or permissions, or name a device in /dev.", (), ()
    rule = f'KERNEL=="{node.name}", GROUP="{group}", MODE="0660"'
    joining = () if group_id(group) in machine.account.groups else (f"sudo groupadd -f {group}", _join(machine, group))
    if rule not in map(str.strip, machine.read(_RULES).splitlines()):
        lines = (f"echo {shlex.quote(rule)} | sudo tee -a {_RULES}", *joining)
        return f"Give the device to a group,{' join it,' * bool(joining)} and reboot:", lines, (AddRule(_RULES, rule),)
    if joining:
        return f"{_RULES} gives it to a group. Join that, and reboot:", joining, ()
    return reboot_to_apply(_RULES)


def _join(machine: Machine, group: str) -> str:
    return shlex.join(["sudo", "usermod", "-aG", group, machine.account.name])
