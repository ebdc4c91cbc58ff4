"""From a new card to light, a fixed address and an update. Only the browser acts on the machine."""

from pathlib import Path

from playwright.sync_api import expect

from pixelspan import __version__
from pixelspan_build.host import CHECKOUT, BuildError, run
from tests.support.first_run import FirstRun
from vm import releases
from vm.base import cached_base
from vm.card import FIXED
from vm.pi import SLOW_SECONDS, TOKEN, Pi
from vm.waiting import wait_for

MOST_TAPS = 12
_PIXELS = 4
_KEPT = releases.FOLDER / "set-up.img"


def make_image() -> Path:
    options = f"--quick --package '{releases.current()}' --folder '{releases.FOLDER}'"
    run("make", "image", f"BASE={cached_base()}", f"ARGS={options}", folder=CHECKOUT)
    return releases.FOLDER / f"pixelspan-{__version__}.img"


def install_at_the_first_boot(pi: Pi) -> None:
    assert pi.status()["setup"] == "unclaimed"


def claim_set_up_and_reboot_into_light(pi: Pi) -> str:
    pi.open()
    owner = FirstRun(pi.page)
    owner.claim(TOKEN)
    expect(pi.page.get_by_text("Zero 2 W").first).to_be_visible()
    owner.wire()
    owner.pixels(_PIXELS)
    owner.fuse(5)
    expect(pi.page.get_by_text("dtparam=spi=on").first).to_be_visible()
    pi.take_a_picture("boot-files")
    owner.press("reboot", exact=False)
    pi.follow_a_reboot()
    expect(pi.page.get_by_text("Every pixel is being sent red")).to_be_visible(timeout=1000 * SLOW_SECONDS)
    frame = wait_for("the strip to light", lambda: next(filter(any, pi.strip_frames()), None))
    assert frame[1] and frame == bytes([0, frame[1], 0]) * _PIXELS, f"The strip got {frame.hex()}, which is not red."
    taps = owner.taps
    assert taps <= MOST_TAPS, f"It took {taps} taps from claim to light."
    pi.take_a_picture("light")
    owner.finish()
    return f"{taps} taps from claim to light."


def change_the_address(pi: Pi) -> None:
    # Each bit on the strip's pin costs the emulator dearly.
    pi.call("PATCH", "/api/config", b'{"edits": [{"path": ["fps"], "value": 2}]}')
    page = pi.page
    pi.open("system")
    page.get_by_role("button", name="Change e").click()
    page.get_by_role("button", name="Fixed address").click()
    page.get_by_label("Address", exact=True).fill(FIXED)
    page.get_by_role("button", name="Try it").click()
    link = page.get_by_role("link", name=f"Open {FIXED}")
    expect(link).to_be_visible()
    wait_for("the new address", lambda: pi.status() and pi.address == FIXED)
    with page.context.expect_page() as opened:
        link.click()
    page.close()
    page = pi.page = opened.value
    page.get_by_role("button", name="Keep", exact=True).click()
    expect(page.get_by_text("The new network settings are kept.")).to_be_visible()
    pi.take_a_picture("address")


def update_from_the_page(pi: Pi) -> None:
    config, version = pi.request("GET", "/api/config"), f"{__version__}.1"
    FirstRun(pi.page).give("Choose an update", releases.later(version))
    pi.page.get_by_role("button", name="Install", exact=True).click()
    expect(pi.page.get_by_text(f"Version {version} is installed.")).to_be_visible(timeout=1000 * SLOW_SECONDS)
    assert (pi.status()["version"], pi.request("GET", "/api/config")) == (version, config)
    assert wait_for("frames for the strip", pi.strip_frames)


def keep_the_card(pi: Pi) -> None:
    """For the other parts."""
    pi.shut_down()
    run("cp", "--sparse=always", pi.image, _KEPT)


def kept_card() -> Path:
    if not _KEPT.exists():
        raise BuildError('This part needs a card that is set up. Put "card" before it in ARGS.')
    return _KEPT
