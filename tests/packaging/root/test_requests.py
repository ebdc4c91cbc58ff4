import json

import pytest

from pixelspan.errors import Failure
from pixelspan.host import root_service as client
from pixelspan_root.requests import MAX_REQUEST_BYTES, answer
from pixelspan_root.system import Ran


async def test_a_verb_reaches_the_system_through_the_socket(root_service):
    assert await client.ask("reboot") == {}
    assert root_service.commands[-1][-2:] == ("systemctl", "reboot")


async def test_a_program_that_fails_is_quoted(root_service):
    root_service.replies["systemd-run",] = Ran(1, "", "Access\x1b denied.\n")
    with pytest.raises(Failure, match=r"^systemd-run failed: Access\\x1b denied\.$"):
        await client.ask("shutdown")


async def test_an_unknown_argument_is_refused(root_service):
    with pytest.raises(client.InvalidRequest, match="command: Extra inputs"):
        await client.ask("reboot", {"command": "true"})
    assert not root_service.commands


async def test_an_install_from_source_says_so():
    with pytest.raises(client.NoRootService, match="installed from source"):
        await client.ask("reboot")


@pytest.mark.parametrize(
    "line",
    [b"", b"\xff", b"[]", b'{"verb": "sh"}', b"[" * 100_000, b'{"verb": "reboot"}' + b" " * MAX_REQUEST_BYTES],
    ids=range(6),
)
def test_a_malformed_request_does_nothing(root_service, line):
    assert json.loads(answer(root_service, line))["invalid"]
    assert not root_service.commands
