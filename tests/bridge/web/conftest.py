import os
import shutil

import pytest

from tests.support.programs import require_program


@pytest.fixture(scope="module")
def browser():
    """Per module: Playwright keeps an event loop running, which asyncio tests elsewhere cannot share."""
    from playwright.sync_api import expect, sync_playwright

    # The shell is the same engine without a browser around it, and opens a page for a third of the CPU.
    program = shutil.which("chromium-headless-shell") or require_program("chromium")
    expect.set_options(timeout=20_000)
    quiet = ["--disable-background-networking", "--disable-component-update", "--no-pings", "--no-proxy-server"]
    loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        # Playwright passes --no-sandbox when told so; Chromium will not start as root without it.
        yield playwright.chromium.launch(
            executable_path=program, args=[*quiet, loopback_only, "--disable-gpu"], chromium_sandbox=os.geteuid() != 0
        )


@pytest.fixture
def page(browser):
    """A phone-sized page. Any script error, or breach of the content policy, fails the test."""
    errors = []
    page = browser.new_page(viewport={"width": 390, "height": 844})
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: "Content Security" in message.text and errors.append(message.text))
    yield page
    page.close()
    assert not errors
