"""Replacing sequences and going back, through power cuts, full cards and long histories."""

import errno
import os
import random
import shutil
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest

from pixelspan.config.file.history import ConfigHistory
from pixelspan.config.load import DEFAULT_CONFIG
from pixelspan.errors import Failure
from pixelspan.library import replaced
from pixelspan.library import upload as library_upload
from pixelspan.library.changes import Deletion, GoingBack, PutBackup, PutUpload
from pixelspan.library.folder import Library
from pixelspan.library.upload import KEPT_FREE_BYTES, NoRoom, Upload, hidden_path, room_in, sweep
from pixelspan.loader import parse_rig
from tests.support.backups import files_in, names_in
from tests.support.fseq import fseq


class Card:
    """A library and its history. Each change gives the number of its entry."""

    def __init__(self, folder):
        self.rig, self.history = parse_rig(DEFAULT_CONFIG, folder=folder), ConfigHistory(None)
        self.library = Library(self.rig.library_folder)
        self.folder = self.library.folder
        self.folder.mkdir(parents=True)

    def commit(self, files):
        with files.swap(self.rig) as swapped:
            pass
        return self.history.record("", "", "library", swapped)

    def hidden(self, content):
        (path := hidden_path(self.folder)).write_bytes(content)
        return path

    def upload(self, name, content):
        return self.commit(PutUpload(self.library, name, self.hidden(content)))

    def backup(self, contents):
        return PutBackup(self.library, {name: self.hidden(content) for name, content in contents.items()})

    def going_back(self, number):
        return GoingBack(self.library, self.history, number)

    def files(self):
        return files_in(self.folder)

    def kept(self):
        return sorted(path.read_bytes() for path in self.folder.glob(".replaced/*/*.fseq"))


@pytest.fixture(params=["with links", "as on FAT"])
def any_file_system(request, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "no links here")

    if request.param == "as on FAT":
        monkeypatch.setattr(os, "link", refuse)


@pytest.fixture
def library(tmp_path):
    return Card(tmp_path)


@pytest.mark.parametrize("seed", range(10))
def test_going_back_to_any_entry_gives_the_files_of_that_time_and_loses_none(library, any_file_system, seed):
    chance, names, contents = random.Random(seed), ["a.fseq", "b.fseq", "c.fseq"], (b"%d" % n for n in count())
    before = {}
    for _ in range(40):
        files, kind = library.files(), chance.choice(["upload", "delete", "backup", "back", "back"])
        everything = {*files.values(), *library.kept()}
        if kind == "back" and before:
            target = chance.choice(list(before))
            number = library.commit(library.going_back(target))
            assert library.files() == before[target]
        elif kind == "upload" and files:
            number = library.upload(chance.choice(sorted(files)), next(contents))
        elif kind == "delete" and files:
            number = library.commit(Deletion(library.library, chance.choice(sorted(files))))
        else:
            number = library.commit(library.backup({name: next(contents) for name in chance.sample(names, 2)}))
        if number:
            before[number] = files
        assert everything <= {*library.files().values(), *library.kept()}


@pytest.mark.parametrize("kind", ["backup", "back"])
def test_a_power_cut_at_any_moment_of_a_change_is_rolled_back_at_the_start(
    tmp_path, any_file_system, monkeypatch, kind
):
    card, cards = Card(tmp_path / "card"), []
    card.commit(card.backup({"a.fseq": b"a1", "b.fseq": b"b1"}))
    first = card.commit(card.backup({"a.fseq": b"a2", "b.fseq": b"b2", "c.fseq": b"c2"}))
    card.commit(Deletion(card.library, "b.fseq"))
    before = card.files(), card.kept()
    files = card.going_back(first) if kind == "back" else card.backup(dict.fromkeys(["a.fseq", "b.fseq"], b"3"))
    rename = Path.replace

    def photograph():
        cards.append(shutil.copytree(card.folder, tmp_path / str(len(cards))))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", lambda path, target: photograph() or rename(path, target))
        card.commit(files)
    assert len(cards) >= 4
    for card.folder in cards:
        sweep(card.folder)
        assert (card.files(), card.kept()) == before
        assert len(names_in(card.folder / ".replaced")) == 3


def test_a_config_that_is_refused_or_a_file_that_cannot_move_brings_the_others_back(library, any_file_system):
    library.upload("a.fseq", b"old")
    with pytest.raises(Failure, match="the port"), library.backup({"a.fseq": b"1", "b.fseq": b"2"}).swap(library.rig):
        raise Failure("the port is taken")
    (library.folder / "z.fseq").mkdir()
    with pytest.raises(Failure, match="a folder has that name"):
        library.commit(library.backup({"a.fseq": b"1", "z.fseq": b"2"}))
    sweep(library.folder)
    assert names_in(library.folder) == ["a.fseq", "z.fseq"]
    assert library.files() == {"a.fseq": b"old"}


def test_what_is_kept_stays_within_its_size_and_count_but_for_the_newest(library, monkeypatch):
    monkeypatch.setattr(replaced, "MAX_KEPT_BYTES", 10)
    monkeypatch.setattr(replaced, "MAX_CHANGES", 4)
    for content in (b"1111", b"2222", b"3333", b"4" * 50):
        library.upload("a.fseq", content)
    assert library.kept() == [b"2222", b"3333"]
    library.upload("a.fseq", b"5")
    assert library.kept() == [b"4" * 50]
    for _ in range(9):
        library.upload("a.fseq", b"")
    assert len(names_in(library.folder / ".replaced")) == 4
    assert (back := library.going_back(1)).plan()
    assert "cannot come back" in back.notes[0]


def limit_card(monkeypatch, folder, size):
    def disk_usage(_):
        used = sum(path.stat().st_size for path in folder.rglob("*.fseq"))
        return SimpleNamespace(free=KEPT_FREE_BYTES + size - used)

    monkeypatch.setattr(library_upload.shutil, "disk_usage", disk_usage)


def test_kept_files_give_way_to_an_upload_that_needs_their_room_oldest_first(library, monkeypatch):
    for name in "abc":
        library.upload(f"{name}.fseq", name.encode() * 1000)
        library.commit(Deletion(library.library, f"{name}.fseq"))
    limit_card(monkeypatch, library.folder, 3100)
    assert room_in(library.folder) == 3100
    with pytest.raises(NoRoom):
        Upload(library.library, "d.fseq", 3101).open()
    assert len(library.kept()) == 3
    song = fseq([[1] * 6] * 200)
    (upload := Upload(library.library, "d.fseq", len(song))).open()
    upload.write(song)
    upload.discard()
    assert library.kept() == [b"c" * 1000]


def test_on_a_full_card_a_deletion_frees_the_room_at_once(library, monkeypatch):
    library.upload("a.fseq", bytes(1000))
    limit_card(monkeypatch, library.folder, 900)
    assert room_in(library.folder) == 0
    assert library.commit(Deletion(library.library, "a.fseq")) is None
    assert not names_in(library.folder)


@pytest.mark.parametrize("record", ["", "[]", '{"a.fseq": 1}', '{"../a.fseq": {"existed": false, "source": null}}'])
def test_a_damaged_record_moves_nothing(library, record):
    library.upload("a.fseq", b"1")
    number = library.upload("a.fseq", b"2")
    next(library.folder.glob(".replaced/*/.change.json")).write_text(record)
    assert library.commit(back := library.going_back(number)) is None
    assert (library.files(), len(back.notes)) == ({"a.fseq": b"2"}, 1)
