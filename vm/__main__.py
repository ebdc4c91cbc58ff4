"""Builds the machine, runs each step in turn, and stops at the first that fails."""

import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from vm import appliance, display, dmx, host, service, upkeep
from vm.disk import build_disk
from vm.machine import Machine
from vm.packages import CHECKOUT
from vm.root import cached_root

_FOLDER = CHECKOUT / "build" / "vm"
_RUNNING_STEPS = (
    appliance.start_the_service,
    appliance.light_a_serial_strip,
    appliance.save_from_the_api,
    appliance.keep_a_sequence_and_the_master,
    appliance.reload,
    appliance.hang_until_the_watchdog_acts,
    upkeep.restart_from_the_api,
    upkeep.undo_from_the_history,
    upkeep.back_up_and_restore,
    appliance.reboot_with_no_false_alarm,
    dmx.send_through_both_adapters,
    dmx.reload_with_no_jerk,
    dmx.unplug_and_plug_in,
    dmx.stop_with_zeros,
    display.refuse_dpi_beside_a_console,
    display.boot_into_24_lines,
    display.kill_and_see_no_console,
)


@contextmanager
def _timed(name: str) -> Iterator[None]:
    print(f"{name.replace('_', ' '):40}", end="", flush=True)
    started, verdict = time.monotonic(), "FAILED"
    try:
        yield
        verdict = "ok"
    finally:
        print(f"{verdict:6}{time.monotonic() - started:5.0f} s", flush=True)


def _test(vm: Machine) -> str:
    """Gives the figures for memory."""
    for step in (Machine.boot, appliance.install, appliance.compare_the_kernel, appliance.write_a_config):
        with _timed(step.__name__):
            step(vm)
    installing_kb, vm.peak_kb, service_kb = vm.peak_kb, 0, 0
    for step in _RUNNING_STEPS:
        with _timed(step.__name__):
            step(vm)
            service_kb = max(service_kb, service.peak_kb(vm))
    with _timed(display.stop_with_the_pins_low.__name__):
        display.stop_with_the_pins_low(vm)
    return (
        f"The guest's peak memory was {installing_kb // 1024} MB while installing and {vm.peak_kb // 1024} MB after."
        f" The service's was {service_kb // 1024} MB."
    )


def main() -> None:
    started = time.monotonic()
    host.require_packages(host.PROGRAMS, host.FILES)
    with _timed("root folder"):
        root = cached_root()
    with _timed("packages and disk"):
        shutil.rmtree(_FOLDER, ignore_errors=True)
        _FOLDER.mkdir(parents=True)
        build_disk(_FOLDER, root)
    with closing(Machine(_FOLDER)) as vm:
        try:
            memory = _test(vm)
        except AssertionError as error:
            error.add_note(f"The service's log:\n{service.journal(vm)}\nThe disk and console.log are in {_FOLDER}.")
            raise
    shutil.rmtree(_FOLDER)
    print(f"Passed in {time.monotonic() - started:.0f} s. {memory}")


if __name__ == "__main__":
    try:
        main()
    except host.HostError as error:
        sys.exit(str(error))
