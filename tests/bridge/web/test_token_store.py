import os

import pytest

from pixelspan.errors import Failure
from pixelspan.web import token_store


def test_the_command_finds_the_token_of_the_service_that_ran_last(tmp_path, monkeypatch):
    monkeypatch.setattr(token_store, "SYSTEM_FILE", tmp_path / "token")
    with pytest.raises(Failure, match="Start the service"):
        token_store.find_stored_token()
    by_hand = token_store.load_or_create_token()
    os.utime(token_store.token_file(), (1, 1))
    with monkeypatch.context() as systemd:
        systemd.setenv("STATE_DIRECTORY", str(tmp_path))
        installed = token_store.load_or_create_token()
    assert token_store.find_stored_token() == (installed, "")
    os.utime(tmp_path / "token", (2, 2))
    assert token_store.load_or_create_token() == by_hand != installed
    assert token_store.find_stored_token() == (by_hand, "")


@pytest.mark.parametrize(
    "content", [b"", bytes(25), b"w", b"wa35-de2s-8ssv\0\0\0\0", b"\xff" * 25, b"wa35-de2s\n8ssv-jsc9"]
)
def test_a_damaged_token_is_replaced(content, tmp_path, monkeypatch):
    monkeypatch.setattr(token_store, "SYSTEM_FILE", tmp_path / "none")
    old = token_store.load_or_create_token()
    token_store.token_file().write_bytes(content)
    assert token_store.token_is_damaged()
    with pytest.raises(Failure, match="is damaged"):
        token_store.find_stored_token()
    new = token_store.load_or_create_token()
    assert (len(new), new == old, token_store.find_stored_token()[0]) == (24, False, new)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_token_that_an_editor_has_saved_is_kept(encoding):
    token = token_store.load_or_create_token()
    token_store.token_file().write_bytes(f"{token} \r\n".encode(encoding))
    assert token_store.load_or_create_token() == token
