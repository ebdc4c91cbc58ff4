"""Hands rendered frames to their devices, inside the current limits.

A supply's budget is shared out for each picture, but its devices do not all change at once: they may run at different
rates, or be stalled. So a device also never takes more than the ledger says the others have left, and those that are
getting dimmer go first. If that would darken it visibly, it waits for their writes to end.
"""

from collections.abc import Sequence

from pixelspan.config.rig import Rig
from pixelspan.core.bank import Bank
from pixelspan.core.power.budgets import Budgets, Reserve
from pixelspan.core.power.ledger import Ledger
from pixelspan.core.render.renderer import Renderer
from pixelspan.core.writer import Load, Writer

_WORTH_WAITING_FOR = 0.95
_WRITE_SLACK = 0.02
_ROUNDING_AMPS = 1e-10


class Flusher:
    """Devices are numbered as in `Rig.devices`, and outputs as in `Rig.lit_outputs`."""

    def __init__(
        self, rig: Rig, renderer: Renderer, writers: Sequence[Writer], budgets: Budgets, ledger: Ledger
    ) -> None:
        self._renderer = renderer
        self._ledger = ledger
        self._budgets = budgets
        self._devices = [(writer, device.ports) for writer, device in zip(writers, rig.devices, strict=True)]
        self._frames = [renderer.frames[device.ports] for device in rig.devices]
        self._steps = renderer.steps.data
        self._reserve = Reserve([], {}, {})
        self._only_fuses = not (budgets.shared or renderer.dithers or ledger.leftovers)
        """If so, frames go out as they were rendered."""
        self._allowed = self._most = [0] * len(rig.lit_outputs)
        """Otherwise, each output's share. `_most` is more than that where dithering has room."""
        self._squeezed: dict[int, int] = {}
        """Outputs last sent fewer steps than their share, because others on the supply still held the rest."""
        self._waits_until: dict[int, float] = {}

    def wanted_and_allowed(self) -> tuple[list[int], list[int]]:
        """The steps that each output's picture asks for, and those that it has."""
        allowed = self._steps.tolist() if self._only_fuses else self._allowed.copy()
        for output, steps in self._squeezed.items():
            allowed[output] = steps
        return self._renderer.sums.tolist(), allowed

    def render(self, banks: list[Bank], picture: int) -> bool:
        """Renders those that have another picture. True if there were any."""
        rendered = False
        for bank in banks:
            if bank.picture != picture:
                bank.picture, rendered = picture, True
                for first, end in bank.stretches:
                    self._renderer.render(first, end)
        if rendered and not self._only_fuses:
            self._share()
        return rendered

    def flush(self, banks: list[Bank], now: float) -> list[int]:
        """Returns the devices that are to be flushed again shortly, having been sent nothing."""
        if not self._only_fuses:
            return self._flush_within_shares([device for bank in banks for device in bank.devices], now)
        devices, frames, steps, put_off = self._devices, self._frames, tuple(self._steps), []
        for bank in banks:
            for number in bank.devices:
                writer, ports = devices[number]
                if not writer.send(frames[number], steps[ports]):
                    put_off.append(number)
        return put_off

    def _share(self) -> None:
        self._allowed = self._most = self._budgets.share(self._renderer.sums.tolist(), self._reserve)
        if self._renderer.dithers:  # dithering stops wherever its brightest frame could pass a limit
            peaks = self._renderer.peaks.tolist()
            rooms = zip(peaks, self._budgets.share(peaks, self._reserve), self._allowed, strict=True)
            self._most = [peak if peak <= room else allowed for peak, room, allowed in rooms]

    def _flush_within_shares(self, due: list[int], now: float) -> list[int]:
        if (self._budgets.shared or self._ledger.leftovers) and (reserve := self._ledger.reserve()) != self._reserve:
            self._reserve = reserve
            self._share()
        if self._budgets.shared:
            return self._flush_shared(due, now)
        put_off = [number for number in due if not self._send(number, self._most[self._devices[number][1]])]
        if not self._renderer.dithers and not self._ledger.leftovers:  # the last reload has left nothing lit
            self._renderer.fit(0, self._allowed, 0)
            self._only_fuses = True
        return put_off

    def _flush_shared(self, due: list[int], now: float) -> list[int]:
        accounts, left, dimming = self._ledger.accounts, self._budgets.supply_amps.copy(), {}
        for chain in self._ledger.leftovers:
            for supply in chain.supplies:
                left[supply] -= chain.amps
        held, growth = {}, [0.0] * len(accounts)
        for number, (writer, ports) in enumerate(self._devices):
            for account in accounts[number]:
                amps, coming = account.held_and_coming()
                held[number, account.supply] = amps
                left[account.supply] -= amps
                growth[number] += account.amps(self._allowed[ports]) - amps
                if coming < amps:
                    dimming[account.supply] = writer
        put_off = []
        for number in sorted(due, key=growth.__getitem__):
            writer, ports = self._devices[number]
            load, allowed, waits = self._most[ports], self._allowed[ports], False
            for account in accounts[number]:
                room = left[account.supply] + held[number, account.supply] + _ROUNDING_AMPS
                if left[account.supply] < 0:  # it may still keep what it was last given
                    room = max(room, min(account.amps(writer.sent), held[number, account.supply]) + _ROUNDING_AMPS)
                if account.amps(load) > room:
                    scale = room / max(account.amps(allowed), room)
                    waits |= scale < _WORTH_WAITING_FOR and self._waits(number, dimming.get(account.supply), now)
                    for port in account.amps_per_step:
                        load[port] = int(allowed[port] * scale)
            if waits:
                put_off.append(number)
                continue
            self._waits_until.pop(number, None)
            if not self._send(number, load):
                put_off.append(number)
            for account in accounts[number]:
                amps, coming = account.held_and_coming()
                left[account.supply] -= amps - held[number, account.supply]
                if coming < amps:
                    dimming[account.supply] = writer
        return put_off

    def _waits(self, number: int, dimming: Writer | None, now: float) -> bool:
        if dimming is None or dimming.state(now)[0] != "ok":
            return False
        return now < self._waits_until.setdefault(number, now + 2 * dimming.wire_seconds + _WRITE_SLACK)

    def _send(self, number: int, load: Load) -> bool:
        writer, ports = self._devices[number]
        if self._squeezed or load != self._allowed[ports]:
            for output, steps in enumerate(load, ports.start):
                if steps < self._allowed[output]:
                    self._squeezed[output] = steps
                else:
                    self._squeezed.pop(output, None)
        if self._renderer.dithers or load != self._steps[ports].tolist():
            self._renderer.fit(ports.start, load, writer.frames)
        return writer.send(self._frames[number], load)
