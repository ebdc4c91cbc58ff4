"""The one way in which a rig changes: edit, parse, compare, stage, switch, rename, record.

Everything here blocks. Whoever commits holds the lock that keeps other changes out.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

from pixelspan.config.file import secrets
from pixelspan.config.file.changes import describe_changes
from pixelspan.config.file.edits import Edit, apply_edits
from pixelspan.config.file.history import ConfigHistory, Origin, Swapped
from pixelspan.config.file.keep import Unkept
from pixelspan.config.file.salvage import salvage
from pixelspan.config.file.save import EditedMeanwhile, saving, text_on_disk
from pixelspan.config.file.sent_secrets import SentSecrets, names_password
from pixelspan.config.file.store import Change, Changed, ConfigFile, Files, Preview, tag_of
from pixelspan.config.grid_layout import Staged, composed
from pixelspan.config.parse import parse_toml, read_config_text
from pixelspan.config.rig import Rig
from pixelspan.devices.remote_limits import remote_faults
from pixelspan.errors import BadInput, Failure, printable
from pixelspan.host.lockout import check_reachable
from pixelspan.loader import Outcome, parse_change, parse_rig
from pixelspan.phrases import first_sentences

MAX_NOTES = 20


class _Prepared(NamedTuple):
    on_disk: str | None
    outcome: Outcome
    notes: list[str]


class Committer:
    def __init__(self, path: Path | None, rig: Rig, load: Callable[[Rig], None], *, is_stand_in: bool = False) -> None:
        """`load` switches the show to a rig, or raises Failure. A stand-in stays out of the history."""
        self.rig = rig
        self.is_stand_in = is_stand_in
        self.history = ConfigHistory(path)
        self.token: str | None = None
        self.spare_port: int | None = None
        self._path = path
        self._source = path.name if path else "config"
        self._load = load
        self._recorded = ""
        """The running config without its secrets."""
        self._replaced = rig.config.mqtt
        """The last login that was changed, so that an undo can bring its password back."""
        self._last_read: tuple[object, ConfigFile] | None = None

    def begin(self) -> None:
        """Records what was edited while the service was stopped."""
        self._recorded = secrets.remove_secrets(self.rig.text)
        if not self.is_stand_in:
            self.history.begin(self._recorded)

    @property
    def tag(self) -> str:
        return tag_of(secrets.mask_comments(self._recorded, self._in_force))

    @property
    def _in_force(self) -> list[str | None]:
        return [self.token, *secrets.secrets_of(self.rig.config)]

    def read(self) -> ConfigFile:
        return self._describe(self._on_disk())

    def commit(self, change: Change) -> Changed:
        on_disk, outcome, notes = self.prepare(change)
        old, rig = self.rig, outcome.rig
        is_saved = rig.text == (on_disk if self._path else old.text)
        if is_saved and rig.text == old.text and callable(change.edit) and not change.files:
            return Changed(self.tag, None)  # xLights can upload at every start of output
        by_hand = on_disk if on_disk and on_disk not in (old.text, rig.text) and self._describe(on_disk).loads else None
        with change.files.swap(rig) if change.files else nullcontext() as swapped:
            has_switched = False
            try:
                with saving(self._path, rig.text, on_disk) if self._path and not is_saved else nullcontext():
                    self._load(rig)
                    has_switched = True
            except Failure:
                if has_switched:
                    self._load(old)
                raise
        self.rig = rig
        if old.config.mqtt.host and old.config.mqtt.password and old.config.mqtt != rig.config.mqtt:
            self._replaced = old.config.mqtt
        undo = self._record(by_hand, "file") if by_hand else None
        undo = self._record(rig.text, "file" if is_saved and not swapped else change.origin, swapped) or undo
        if undo is None and rig.text != old.text:  # the history has no entry for a first config, or for a secret
            self.history.on_entry(change.origin, [], True)
        return Changed(self.tag, undo, notes)

    def commit_files(self, origin: Origin, files: Files, expected: Collection[str] | None = None) -> Changed:
        # The tag of the config that runs will do too, since an edit that waits in the file is left alone.
        if expected is not None and self.tag not in expected:
            self._check_tag(self._on_disk(), expected)
        rig = self._with_maps(files.maps())
        with files.swap(self.rig) as swapped:
            if rig is not self.rig:
                self._load(rig)
        self.rig = rig
        return Changed(self.tag, self.history.record(self._recorded, self._recorded, origin, swapped))

    def file_runs(self) -> bool:
        """Whether a new start would give the rig that runs, from the file and the library's maps."""
        with suppress(BadInput):
            rig = self.rig
            return self._on_disk() == rig.text and parse_rig(rig.text, self._source, rig.folder).maps == rig.maps
        return False

    def preview(self, change: Change) -> Preview:
        on_disk, outcome, notes = self.prepare(change)
        after, risks = secrets.remove_secrets(outcome.rig.text), [str(risk) for risk in outcome.risks[:MAX_NOTES]]
        before = "" if self.is_stand_in else self._recorded
        changes = list(describe_changes(before, after)) if before != after else []
        return Preview(
            tag_of(self._describe(on_disk).shown), changes, [each for each in notes if each not in risks], risks
        )

    def _with_maps(self, staged: Staged) -> Rig:
        """A map that is in use may be rewired, but a new size would move what nobody has named. Raises Failure."""
        staged = {composed(name): content for name, content in staged.items()}
        if not (users := [grid for grid in self.rig.grids if composed(grid.config.map or "") in staged]):
            return self.rig
        with suppress(BadInput):
            rig = parse_rig(self.rig.text, self._source, self.rig.folder, {**self.rig.maps, **staged})
            if [grid.layout.size for grid in rig.grids] == [grid.layout.size for grid in self.rig.grids]:
                return rig
        grid = users[0]
        raise Failure(
            printable(
                f'Grid "{grid.name}" needs "{grid.config.map}", with {len(grid.layout.cells)} LEDs in'
                f" {grid.layout.size} cells, so nothing was changed. First give the grid a map of another name, under"
                " Config."
            )
        )

    def prepare(self, change: Change) -> _Prepared:
        """All that can refuse a change before the show or the card is touched."""
        edit = change.edit
        on_disk = read_config_text(self._path) if edit is None and self._path else self._on_disk()
        self._check_tag(on_disk, change.expected)
        old = self.rig.text if on_disk is None else on_disk
        notes: list[str] = []
        parsed, staged = None, {**change.maps, **(change.files.maps() if change.files else {})}
        if edit is None:
            text = old
        elif callable(edit):
            text = edit(old)
        else:
            text, parsed, notes = self._sent_text(change.origin, edit, old, staged)
        keep = change.keep and not self.is_stand_in
        outcome = parse_change(self.rig, text, self._source, keep=keep, parsed=parsed, staged=staged)
        if self.is_stand_in:
            outcome = outcome._replace(risks=[])
        # Whoever sends a signal has a shell, and can mend the dashboard's address from there.
        if change.origin != "file":
            check_reachable(outcome.rig.config.web, self.rig.config.web, self.spare_port)
        unkept = [risk for risk in outcome.risks if change.ask or (edit is None and risk.path[0] == "fixture")]
        if unkept and not change.accept:
            raise Unkept(self._source, unkept)
        notes += [*(f"{pin.words}." for pin in outcome.pins), *map(str, outcome.risks)]
        return _Prepared(on_disk, outcome, first_sentences(notes, MAX_NOTES))

    def _check_tag(self, on_disk: str | None, expected: Collection[str] | None) -> None:
        if expected is not None and tag_of(self._describe(on_disk).shown) not in expected:
            raise EditedMeanwhile("The config has changed since it was read. Read it again, and redo the change.")

    def _sent_text(
        self, origin: Origin, edit: str | Sequence[Edit], old: str, staged: Staged
    ) -> tuple[str, dict[str, Any] | None, list[str]]:
        """A config that comes over HTTP keeps its secrets, and may not name all that the file itself may.

        Returns the text, its parsed form if that is at hand, and notes.
        """
        file, running = self._describe(old), _limited_keys(self.rig)
        edited = _document(old) if old != self.rig.text else None
        trusted = [running] if edited is None else [edited, running]
        if edited is None and self.is_stand_in:  # no config that runs has this file's paths and password
            trusted.append(salvage(old))
        is_toml = edited is not None or old == self.rig.text
        if isinstance(edit, str):
            text = secrets.unmask_comments(edit, old, file.secrets)
        else:
            if not is_toml:
                parse_toml(old, self._source)
            text = apply_edits(old, edit)
        document = parse_toml(text, self._source)
        sent = SentSecrets(document, trusted[:1] if file.loads else trusted, self._source)
        notes = []
        if origin in ("restore", "backup"):
            notes = sent.as_restored(self._replaced)
        else:
            sent.as_typed(is_whole=isinstance(edit, str), names_password=names_password(edit))
        whole = sent.put_into(text, like=old if is_toml else self.rig.text)
        # What this controller ran before may come back.
        if origin != "restore" and (faults := list(remote_faults(document, trusted, self.rig.folder))):
            try:
                parse_rig(whole, self._source, self.rig.folder, staged)
            except BadInput as error:
                faults += error.faults
            raise BadInput(self._source, faults)
        return whole, document if whole == text else None, notes

    def _on_disk(self) -> str | None:
        return text_on_disk(self._path) if self._path else None

    def _describe(self, text: str | None) -> ConfigFile:
        rig, recorded, known = self.rig, self._recorded, self._in_force
        key = (text := rig.text if text is None else text, known, rig.text, recorded)
        if (last := self._last_read) and last[0] == key:
            return last[1]
        try:
            config = (rig if text == rig.text else parse_rig(text, self._source, rig.folder)).config
        except BadInput:
            own = secrets.secrets_in(salvage(text) if self.is_stand_in else _document(text) or {})
            hidden = [*known, *own.values()]
            file = ConfigFile(secrets.mask_broken(text, hidden, recorded), False, hidden, secrets.PASSWORD in own)
        else:
            hidden = [*known, *secrets.secrets_of(config)]
            shown = secrets.mask_comments(recorded if text == rig.text else secrets.remove_secrets(text), hidden)
            file = ConfigFile(shown, True, hidden, config.mqtt.password is not None)
        self._last_read = key, file
        return file

    def _record(self, text: str, origin: Origin, swapped: Swapped | None = None) -> int | None:
        before, self._recorded = self._recorded, secrets.remove_secrets(text)
        if self.is_stand_in:
            self.is_stand_in = False
            self.history.begin(self._recorded, origin)
            before = self._recorded
        return self.history.record(before, self._recorded, origin, swapped)


def _document(text: str) -> dict[str, Any] | None:
    with suppress(BadInput):
        return parse_toml(text, "")
    return None


def _limited_keys(rig: Rig) -> dict[str, Any]:
    """The tables that a sent config is held against, in the form of parsed TOML."""
    tables = {name: vars(getattr(rig.config, name)) for name in ("web", "mqtt", "playback")}
    return {**tables, "output": [vars(output) for output in rig.config.output]}
