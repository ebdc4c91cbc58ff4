"""The text of the systemd unit."""

import os
import shlex
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import PROTOCOLS
from pixelspan.devices.dpi import overlay
from pixelspan.devices.privileges import find_needs
from pixelspan.devices.remote_limits import device_is_of_kind
from pixelspan.devices.table import DRIVERS
from pixelspan.engine.receive.listener import LARGEST_BUFFER, wanted_buffer
from pixelspan.errors import BadInput, Fault
from pixelspan.host import restart
from pixelspan.host.accounts import Account, account_of
from pixelspan.host.identity import FIRST_CONFIG
from pixelspan.host.needs import Needs
from pixelspan_outputs.drivers.dpi import pins

_LEAST_BUFFER_CAP = 8 * 2**20  # leaves the rig room to grow without a new unit
_HOMES = ("/home", "/root", "/run/user")
_TEMPORARY = ("/tmp", "/var/tmp")
# Even root needs these to enter another user's home, and to save a config that stays that user's.
_ROOT_AMONG_USERS = {"CAP_DAC_OVERRIDE", "CAP_CHOWN", "CAP_FOWNER"}

PACKAGED_PYTHON = Path("/usr/lib/pixelspan/bin/python")
PACKAGED_CONFIG = Path("/var/lib/pixelspan/show.toml")
PACKAGED_USER = Account("pixelspan", -1, frozenset())

_WRITTEN = """\
# Written by "pixelspan install-service". It allows only what the config needed then, so run that again, with
# --force, after adding a driver, a file path or a port below 1024."""
_PACKAGED = '# An update replaces this file. Put your own changes in "sudo systemctl edit pixelspan".'
_TEMPLATE = """\
{heading}

[Unit]
Description=Pixelspan pixel controller
{ordering}
StartLimitIntervalSec=0

[Service]
Type=notify
# Lets the service have receive buffers that hold a burst of packets. It never lowers the cap.
ExecStartPre=-+/bin/sh -c '[ "$$(cat {cap_file})" -ge {cap} ] || echo {cap} > {cap_file}'
ExecStart={start}
ExecReload=/bin/kill -HUP $MAINPID
Restart=always
RestartSec=2
# A restart that was asked for over HTTP.
SuccessExitStatus={restart_status}
TimeoutStartSec=180
TimeoutStopSec=15
# Fed only while the frame clock runs.
WatchdogSec=30
# Lets the frame clock use SCHED_FIFO.
LimitRTPRIO=50
SyslogIdentifier=pixelspan
StateDirectory=pixelspan
StateDirectoryMode=0700

{grants}

DevicePolicy=closed
NoNewPrivileges=yes
ProtectSystem=strict
ProtectKernelTunables=yes
ProtectKernelModules=yes
ProtectKernelLogs=yes
ProtectControlGroups=yes
ProtectClock=yes
ProtectHostname=yes
ProtectProc=invisible
RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK
RestrictNamespaces=yes
RestrictSUIDSGID=yes
LockPersonality=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM

[Install]
WantedBy=multi-user.target
"""


def default_account(rig: Rig, path: Path) -> Account:
    """Whoever owns the config's folder, and so can save to it; root if a driver needs that."""
    return account_of(0 if find_needs(rig, path).root_for else path.resolve().parent.stat().st_uid)


def unit_text(rig: Rig, path: Path, account: Account) -> str:
    """`path` is the config's, and absolute. Raises BadInput for a path that a unit cannot hold."""
    needs = find_needs(rig, path)
    cap = max(_LEAST_BUFFER_CAP, *(wanted_buffer(rig, protocol) for protocol in PROTOCOLS))
    return _text(_WRITTEN, sys.executable, path, module_units(needs), cap, grants(needs, account))


def packaged_unit() -> str:
    """The package's, which allows every driver that needs no root, so that a change of config needs no new unit."""
    needs = Needs(capabilities={"CAP_NET_BIND_SERVICE"}, groups={"dialout", "gpio", "spi", "video"})
    for driver in DRIVERS.values():
        driver.add_usual_needs(needs)
    # Until our overlay is installed, any pins that a display has are some other display's.
    release = f"[ ! -e /boot/firmware/overlays/{overlay.NAME}.dtbo ] || exec {PACKAGED_PYTHON} -m {pins.__name__}"
    needs.after_stop.add(("/bin/sh", "-c", release))
    wanted = ["pixelspan-root.socket", *module_units(needs)]
    lines = [*grants(needs, PACKAGED_USER), f"Group={PACKAGED_USER.name}"]
    return _text(_PACKAGED, str(PACKAGED_PYTHON), PACKAGED_CONFIG, wanted, LARGEST_BUFFER, lines)


def _text(heading: str, python: str, path: Path, wanted: list[str], cap: int, lines: list[str]) -> str:
    ordering = [f"After={' '.join(['network.target', *wanted])}", f"RequiresMountsFor={_quoted(path.parent)}"]
    return _TEMPLATE.format(
        heading=heading,
        ordering="\n".join(ordering + [f"Wants={' '.join(wanted)}"] * bool(wanted)),
        cap=cap,
        cap_file="/proc/sys/net/core/rmem_max",
        restart_status=restart.EXIT_STATUS,
        start=start_command(path, python),
        grants="\n".join(lines),
    )


def beyond_the_package(needs: Needs) -> list[str]:
    """The lines that the package's unit lacks for a config, as for a `file` output outside the state folder."""
    others = Needs(
        devices={each for each in needs.devices if each.startswith("/") and not _is_usual(each)},
        writable={each for each in needs.writable if not each.is_relative_to(PACKAGED_CONFIG.parent)},
    )
    packaged = packaged_unit().splitlines()
    return [line for line in grants(others, PACKAGED_USER) if line not in packaged and not line.endswith("=")]


def same_id_as(config: Path) -> str:
    return f"Environment={_quoted(f'{FIRST_CONFIG}={config}')}"


def _is_usual(device: str) -> bool:
    return any(device_is_of_kind(name, device) for name in DRIVERS) or device in ("/dev/mem", "/dev/vcio")


def module_units(needs: Needs) -> list[str]:
    """Those that the service must wait for."""
    return [f"modprobe@{module}.service" for module in sorted(needs.modules)]


def start_command(path: Path, python: str = sys.executable) -> str:
    return _command(python, "-m", "pixelspan", "run", str(path), "--unattended")


def config_of(command: str) -> Path | None:
    """The reverse of `start_command`."""
    with suppress(ValueError):
        *_, verb, config = shlex.split(command.removesuffix(" --unattended").replace("%%", "%").replace("$$", "$"))
        if verb == "run":
            return Path(config)
    return None


def sudo_command(*arguments: str) -> str:
    """One of our commands, with Python's whole path, since sudo does not search a virtual environment."""
    return shlex.join(["sudo", sys.executable, "-m", "pixelspan", *arguments])


def install_command(path: Path, *options: str) -> str:
    return sudo_command("install-service", str(path), *options)


def grants(needs: Needs, account: Account) -> list[str]:
    """The lines that differ with what the config needs."""
    paths = needs.readable | needs.writable
    capabilities = set(needs.capabilities)
    if account.uid == 0 and any(map(_involves_other_users, paths)):
        capabilities |= _ROOT_AMONG_USERS
    lines = [f"User={account.name}", f"CapabilityBoundingSet={' '.join(sorted(capabilities))}"]
    if account.uid != 0:
        lines += [f"AmbientCapabilities={' '.join(sorted(capabilities))}"] * bool(capabilities)
        lines += (f"SupplementaryGroups={group}" for group in sorted(needs.groups))
    lines += (f"DeviceAllow={_quoted(device)} rw" for device in sorted(needs.devices))
    lines += (f"ReadWritePaths={_quoted(f'-{path}')}" for path in sorted(needs.writable))
    if _any_inside([Path(sys.prefix)], needs.writable):
        lines.append(f"ReadOnlyPaths={_quoted(sys.prefix)}")
    lines.append(f"ProtectHome={'read-only' if _any_inside(paths, _HOMES) else 'yes'}")
    lines.append(f"PrivateTmp={'no' if _any_inside(paths, _TEMPORARY) else 'yes'}")
    lines += (f"ExecStopPost=-{_command(*command)}" for command in sorted(needs.after_stop))
    return lines


def _command(*words: str) -> str:
    # systemd refuses these in a program's own path, though not in its arguments.
    launcher = """/bin/sh -c 'exec "$$@"' sh """ if set(words[0]) & set("\"'\\$") else ""
    return launcher + " ".join(_quoted(word).replace("$", "$$") for word in words)


def _involves_other_users(path: Path) -> bool:
    return any(part.stat().st_uid != 0 for part in (path, *path.parents) if os.path.exists(part))  # noqa: PTH110


def _any_inside(paths: Iterable[Path], folders: Iterable[Path | str]) -> bool:
    return any(path.is_relative_to(folder) for path in paths for folder in folders)


def _quoted(word: Path | str) -> str:
    """One word of a setting, in which systemd expands nothing."""
    text = str(word)
    if not text.isprintable():
        fault = Fault("", "has a character in its path that a systemd unit cannot hold", "Rename it")
        raise BadInput(text.removeprefix("-"), [fault])
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%")
    return f'"{escaped}"' if set(text) & set(" \"'\\;") else escaped
