"""`make pictures`: retakes the manual's pictures of the dashboard, in Chromium at the size of a phone.

The real service runs on loopback with virtual outputs, and this script is its sender.
"""

import colorsys
import os
import tempfile
import time
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.support.bridge import TOKEN, Bridge
from tests.support.fseq import fseq
from tests.support.programs import require_program
from tests.support.repeating import repeating

IMAGES = Path(__file__).parent / "images"
STRIPS = {"roofline": ("roof", 150), "porch rail": ("porch", 60), "arch": ("porch", 30)}
SONGS = {"Opening.fseq": 95, "Carol of the Bells.fseq": 184, "Finale.fseq": 142}
"""Their lengths in seconds."""


def config():
    text = 'name = "Front garden"\n'
    for name in ("roof", "porch"):
        text += f'[[output]]\nname = "{name}"\ndriver = "virtual"\nmax_amps = 5\n'
    for universe, (name, (output, pixels)) in enumerate(STRIPS.items(), 1):
        text += f'[[strip]]\nname = "{name}"\noutput = "{output}"\npixels = {pixels}\n'
        text += f"sacn = {{ universe = {universe} }}\n"
    return text


def send_rainbow(bridge, first_universe):
    for universe, (_, pixels) in enumerate(STRIPS.values(), first_universe):
        colours = (colorsys.hsv_to_rgb(pixel / pixels + universe / 3, 0.95, 1) for pixel in range(pixels))
        levels = [round(level * 255) for colour in colours for level in colour]
        bridge.send_sacn(universe, levels, name="Show PC")


def take(page, name):
    page.mouse.move(0, 0)  # A phone has no pointer to rest on a button.
    time.sleep(2)  # The page asks for the status once a second.
    page.screenshot(path=IMAGES / f"{name}.png", animations="disabled")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def open_view(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def take_all(page, bridge):
    with repeating(lambda: send_rainbow(bridge, 2 + len(STRIPS)), 0.025):
        page.goto(bridge.url)
        expect(page.get_by_role("button", name="Apply the fix")).to_be_enabled(timeout=60_000)
        take(page, "problem")
    with repeating(lambda: send_rainbow(bridge, 1), 0.025):
        press(page, "Enter the token")
        page.get_by_role("dialog").locator("input").fill(TOKEN)
        press(page, "Unlock")
        expect(page.locator(".problem")).to_have_count(0, timeout=60_000)
        page.reload()
        take(page, "overview")
        open_view(page, "Sequences")
        take(page, "sequences")
        page.goto(f"{bridge.url}/#config/output/roof")
        take(page, "config")
        page.goto(f"{bridge.url}/#test/strip/roofline")
        press(page, "Length")
        press(page, "Find the length")
        take(page, "length")


def take_first_run(page, bridge):
    page.goto(f"{bridge.url}/#setup")
    press(page, "Next")
    take(page, "setup")


def main():
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder = Path(name)
        (folder / "sequences").mkdir()
        for song, seconds in SONGS.items():
            (folder / "sequences" / song).write_bytes(fseq([bytes(720)] * (seconds * 40)))
        browser = playwright.chromium.launch(
            executable_path=require_program("chromium"),
            args=["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
            chromium_sandbox=os.geteuid() != 0,
        )
        page = browser.new_page(viewport={"width": 390, "height": 720}, color_scheme="dark")
        bridge = Bridge(folder, config(), env={"STATE_DIRECTORY": name})
        try:
            take_all(page, bridge.wait_ready())
            take_first_run(page, bridge)
        finally:
            bridge.stop()


if __name__ == "__main__":
    main()
