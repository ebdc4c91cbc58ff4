"""What a Pi stores for its members, and when."""

import asyncio
import threading
from types import SimpleNamespace

from pixelspan.control.master import Master
from pixelspan.loader import parse_rig
from pixelspan.peers import folder as folder_module
from pixelspan.peers.folder import Folder
from pixelspan.peers.models import Hello, Member, Summary
from pixelspan.peers.presence import Presence
from pixelspan.peers.summary import Summariser
from pixelspan.peers.watch import Watch
from tests.support.bridge import one_strip


async def test_a_write_whose_task_is_cancelled_does_not_undo_a_later_removal(monkeypatch):
    started, may_end, ended = threading.Event(), threading.Event(), threading.Event()

    def slow_write(path, content, write=folder_module.write_state):
        started.set()
        may_end.wait(20)
        write(path, content)
        ended.set()

    monkeypatch.setattr(folder_module, "write_state", slow_write)
    folder = Folder(None)
    writing = asyncio.create_task(folder.write("config-a.zip", b"old"))
    await asyncio.to_thread(started.wait, 20)
    writing.cancel()
    tidying = asyncio.create_task(folder.keep_only("config-*.zip", set()))
    await asyncio.wait([writing])
    may_end.set()
    await tidying
    await asyncio.to_thread(ended.wait, 20)
    assert list(folder.path().iterdir()) == []


def test_a_new_host_name_makes_the_members_copy_the_config_again(monkeypatch):
    config = SimpleNamespace(rig=parse_rig(one_strip(), "show.toml"), tag='"same"', is_stand_in=False)
    tags = set()
    for name in ("pixelspan", "roof"):
        monkeypatch.setattr("socket.gethostname", lambda name=name: name)
        tags.add(Summariser(SimpleNamespace(config=config, master=Master())).config_tag)
    assert len(tags) == 2


def test_a_member_that_has_removed_another_is_asked_at_once():
    """It may have become that one, and tells so only until it restarts."""
    member, watch = Member(key="0" * 64, address="10.0.0.1:8080", name="roof"), Watch(*[None] * 6)
    presence = watch.presences[member.id] = Presence(Summary(name="roof", version="1", roster_digest="before"))
    for digest in ("before", "after"):
        watch.hear_hello(member, Hello(port=8080, roster=digest), "10.0.0.1")
        assert presence.wake.is_set() == (digest == "after")
