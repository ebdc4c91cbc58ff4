"""Runs each part's steps in turn, and stops at the first that fails.

The arguments choose parts. PART:STEP goes on from that step, on the card that a failed run has left.
"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from pixelspan_build.host import BuildError, run
from vm import appliance, cuts, display, dmx, first_run, releases, service, updates, upkeep
from vm.base import cached_base
from vm.card import Card
from vm.machine import Machine
from vm.pi import Pi


class Part(NamedTuple):
    machine: type[Card]
    first_card: Callable[[], Path]
    steps: tuple[Callable[[Any], str | None], ...]
    """Each may give figures to print."""


_PARTS = {
    "card": Part(
        Pi,
        first_run.make_image,
        (
            first_run.install_at_the_first_boot,
            first_run.claim_set_up_and_reboot_into_light,
            first_run.change_the_address,
            first_run.update_from_the_page,
            first_run.keep_the_card,
        ),
    ),
    "updates": Part(
        Pi,
        first_run.kept_card,
        (
            updates.upgrade_with_dpkg,
            updates.refuse_an_altered_update,
            updates.go_back_from_one_that_does_not_start,
            updates.go_back_from_a_cut_and_a_cut_in_that,
        ),
    ),
    "cuts": Part(
        Pi,
        first_run.kept_card,
        (updates.upgrade_with_dpkg, cuts.cut_during_saves, cuts.cut_during_uploads, cuts.cut_during_updates),
    ),
    "source": Part(
        Machine,
        cached_base,
        (
            appliance.install,
            appliance.compare_the_kernel,
            appliance.write_a_config,
            appliance.start_the_service,
            appliance.light_a_serial_strip,
            appliance.save_from_the_api,
            appliance.keep_a_sequence_and_the_master,
            appliance.reload,
            appliance.install_the_package_over_it,
            appliance.compare_the_packages_kernel,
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
            service.tell_the_memory,
            display.stop_with_the_pins_low,
            appliance.remove_the_package,
        ),
    ),
}


@contextmanager
def _timed(name: str) -> Iterator[None]:
    print(f"{name:40}", end="", flush=True)
    started, verdict = time.monotonic(), "FAILED"
    try:
        yield
        verdict = "ok"
    finally:
        print(f"{verdict:6}{time.monotonic() - started:5.0f} s", flush=True)


def _run_part(name: str, first_step: str) -> None:
    part, folder = _PARTS[name], releases.FOLDER / name
    folder.mkdir(parents=True, exist_ok=True)
    skipped = [step.__name__ for step in part.steps].index(first_step) if first_step else 0
    with closing(part.machine(folder)) as vm:
        if not first_step:
            with _timed(f"{name}: card"):
                run("cp", "--sparse=always", part.first_card(), vm.image)
        with _timed(f"{name}: boot"):
            vm.boot()
            if first_step:
                service.wait_until_ready(vm)
        for step in part.steps[skipped:]:
            try:
                with _timed(step.__name__):
                    figures = step(vm)
            except Exception as error:
                with suppress(OSError, ValueError):  # the machine may be off
                    error.add_note(f"The log:\n{service.journal(vm)}")
                    vm.run("sync")
                error.add_note(f'The card and its logs are in {folder}. ARGS="{name}:{step.__name__}" goes on.')
                raise
            if figures:
                print(f"    {figures}")


def main() -> None:
    started = time.monotonic()
    chosen = [argument.partition(":")[::2] for argument in sys.argv[1:] or _PARTS]
    for name, step in chosen:
        if name not in _PARTS or step not in ("", *(each.__name__ for each in _PARTS[name].steps)):
            sys.exit(f"There is no such part or step: {name} {step}. The parts are {', '.join(_PARTS)}.")
    for name, step in chosen:
        _run_part(name, step)
    print(f"Passed in {time.monotonic() - started:.0f} s.")


if __name__ == "__main__":
    try:
        main()
    except BuildError as error:
        sys.exit(str(error))
