"""Updates that go wrong. Each must leave the version that ran before, with the owner's files and a working page."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from playwright.sync_api import expect

from pixelspan import __version__
from vm import releases
from vm.card import FIXED
from vm.pi import LOST, SLOW_SECONDS, Pi
from vm.waiting import wait_for

ROUTE = "/api/system/update"
NEWER, BROKEN = f"{__version__}.1", f"{__version__}.2"
_UNTIL_HALF_UNPACKED = """
    : >/tmp/began
    cd /usr/lib/pixelspan/lib/*/site-packages/pixelspan
    until find -maxdepth 1 -name '*.dpkg-new' -cnewer /tmp/began | grep .
    do sleep 0.5; done
    sync
"""


def upgrade_with_dpkg(pi: Pi) -> None:
    """This also puts the working tree's code on a card that an earlier run has set up."""
    assert pi.status() and pi.address == FIXED, "The fixed address did not outlast a reboot."
    before = owners_state(pi)
    pi.run(f"sudo dpkg --install {pi.put(releases.current())}")
    wait_for("the service to restart", lambda: pi.status()["version"] == __version__)
    assert owners_state(pi) == before


def refuse_an_altered_update(pi: Pi) -> None:
    altered = bytearray(releases.later(NEWER).read_bytes())
    altered[len(altered) // 2] ^= 1
    status, answer = pi.request("PUT", ROUTE, bytes(altered))
    assert status in range(400, 500) and b"altered" in answer, (status, answer)


def go_back_from_one_that_does_not_start(pi: Pi) -> str:
    before = owners_state(pi)
    start(pi, releases.later(BROKEN, starts=False))
    return _expect_the_old_version(pi, before, "did not work")


def go_back_from_a_cut_and_a_cut_in_that(pi: Pi) -> str:
    before = owners_state(pi)
    start(pi, releases.later(NEWER))
    for _ in ("the update", "the way back"):
        pi.run(_UNTIL_HALF_UNPACKED)
        pi.cut_the_power()
        pi.boot()
    return _expect_the_old_version(pi, before, "was cut off")


def start(pi: Pi, package: Path) -> None:
    pi.call("PUT", ROUTE, package.read_bytes())


def outcome(pi: Pi) -> Any:
    """Once no update is under way."""

    def ask() -> Any:
        with suppress(*LOST):
            status, content = pi.request("GET", ROUTE, seconds=60)
            answer = json.loads(content)
            return status == 200 and (answer["last"] or {}).get("state") != "installing" and answer
        return None

    pi.status()
    return wait_for("the update to end", ask, SLOW_SECONDS, pause=5)


def owners_state(pi: Pi) -> list[Any]:
    pi.status()
    return [pi.request("GET", path) for path in ("/api/config", "/api/sequences", "/api/config/history")]


def expect_a_working_page(pi: Pi) -> None:
    status = wait_for("the strip's output", lambda: (now := pi.status())["outputs"][0]["state"] == "ok" and now)
    assert "config_broken" not in [problem["code"] for problem in status["problems"]], status["problems"]
    pi.call("POST", "/api/token/check")
    pi.open()
    expect(pi.page.get_by_text("strip-1").first).to_be_visible()
    pi.page.goto("about:blank")


def expect_a_whole_package(pi: Pi, version: str) -> None:
    assert (
        pi.run("dpkg-query --show --showformat '${Status} ${Version}' pixelspan") == f"install ok installed {version}"
    )
    assert pi.run("sudo dpkg --verify pixelspan; find /usr/lib/pixelspan -name '*.dpkg-*'") == ""
    assert pi.status()["version"] == version


def _expect_the_old_version(pi: Pi, before: list[Any], cause: str) -> str:
    last = outcome(pi)["last"]
    assert last["state"] == "rolled_back" and cause in last["message"], last
    expect_a_whole_package(pi, __version__)
    expect_a_working_page(pi)
    assert owners_state(pi) == before
    pi.open("system")
    expect(pi.page.get_by_text(last["message"])).to_be_visible()
    pi.page.goto("about:blank")
    return str(last["message"])
