import asyncio
import os
import re

import pytest

from tests.support.programs import ROOT, require_chromium

_STATUS = (ROOT / "bridge/pixelspan/web/page/state/status.js").read_text()
_STALE_AFTER = re.search(r"const STALE_AFTER = (\d+);", _STATUS)[1]
_PATIENCE = f"""{{
    const later = setTimeout;
    setTimeout = (work, wait, ...rest) => later(work, wait === {_STALE_AFTER} ? 60000 : wait, ...rest);
}}"""


@pytest.fixture(scope="session")
def chromium():
    """The browser, and the event loop that Playwright leaves running on this thread."""
    from playwright.sync_api import expect, sync_playwright

    program = require_chromium()
    expect.set_options(timeout=20_000)
    quiet = ["--disable-background-networking", "--disable-component-update", "--no-pings", "--no-proxy-server"]
    loopback_only = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    # No page lives long enough to repay the optimising compilers.
    cheap = ["--disable-gpu", "--js-flags=--no-opt --no-maglev --single-threaded"]
    # Its many threads inherit this, and then do not interrupt each other at every message.
    policy = os.sched_getscheduler(0)
    os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    with sync_playwright() as playwright:
        os.sched_setscheduler(0, policy, os.sched_param(0))
        # Playwright passes --no-sandbox when told so; Chromium will not start as root without it.
        browser = playwright.chromium.launch(
            executable_path=program, args=[*quiet, loopback_only, *cheap], chromium_sandbox=os.geteuid() != 0
        )
        loop = asyncio.get_running_loop()
        asyncio._set_running_loop(None)
        yield browser, loop
        asyncio._set_running_loop(loop)


@pytest.fixture
def browser(chromium):
    """Playwright's loop counts as running only during a test, since asyncio tests cannot start theirs beside it."""
    browser, loop = chromium
    asyncio._set_running_loop(loop)
    try:
        yield browser
        for context in browser.contexts:
            context.close()
    finally:
        asyncio._set_running_loop(None)


@pytest.fixture
def impatient_page(browser):
    """A phone-sized page. Any script error, or breach of the content policy, fails the test."""
    errors = []
    page = browser.new_page(viewport={"width": 390, "height": 844})
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: "Content Security" in message.text and errors.append(message.text))
    yield page
    page.close()
    assert not errors


@pytest.fixture
def page(impatient_page):
    """It does not take a busy machine's slow answer for an outage, in which it would refuse taps."""
    impatient_page.add_init_script(_PATIENCE)
    return impatient_page
