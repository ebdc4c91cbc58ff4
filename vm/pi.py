"""The Zero 2 W as its owner has it: over the network, with a phone's browser."""

import json
import os
import shutil
from contextlib import ExitStack, closing, suppress
from functools import cached_property
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any

from playwright.sync_api import Error, Page, expect, sync_playwright

from vm.card import FIXED, LEASED
from vm.waiting import wait_for
from vm.zero import Zero

TOKEN = "porch-lights-2027"
SLOW_SECONDS = 900
LOST = (OSError, HTTPException)


class Pi(Zero):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.address = LEASED
        self._browser_stack = ExitStack()

    def close(self) -> None:
        self._browser_stack.close()
        super().close()

    @cached_property
    def page(self) -> Page:
        """The browser knows the Pi's two addresses, which lead to the host's loopback, and no other."""
        rules = [f"MAP {address}:8080 127.0.0.1:{port}" for address, port in self.ports.items()]
        browser = self._browser_stack.enter_context(sync_playwright()).chromium.launch(
            executable_path=shutil.which("chromium-headless-shell") or shutil.which("chromium"),
            args=["--no-proxy-server", "--disable-gpu", f"--host-resolver-rules={', '.join(rules)}, MAP * ~NOTFOUND"],
            chromium_sandbox=os.geteuid() != 0,
        )
        phone = browser.new_context(viewport={"width": 390, "height": 844}, reduced_motion="reduce")
        phone.set_default_timeout(180_000)
        expect.set_options(timeout=180_000)
        self._browser_stack.callback(self.take_a_picture, "last")
        return phone.new_page()

    def take_a_picture(self, name: str) -> None:
        with suppress(Error):
            self.page.screenshot(path=self.folder / f"{name}.png", full_page=True, timeout=20_000)

    def open(self, view: str = "") -> None:
        self.page.goto("about:blank")
        self.page.goto(f"http://{self.address}:8080/#{view}")

    def request(self, method: str, path: str, body: bytes = b"", seconds: float = 180) -> tuple[int, bytes]:
        with closing(HTTPConnection("127.0.0.1", self.ports[self.address], timeout=seconds)) as connection:
            headers = {"Authorization": f"Bearer {TOKEN}", "Host": f"{self.address}:8080"}
            connection.request(method, path, body, headers)
            answer = connection.getresponse()
            return answer.status, answer.read()

    def call(self, method: str, path: str, body: bytes = b"") -> Any:
        status, content = self.request(method, path, body)
        assert status in range(200, 300), f"{method} {path} gave {status}: {content!r}"
        return content and json.loads(content)

    def status(self) -> Any:
        """Waits until the service answers, and notes at which address."""

        def ask() -> Any:
            for address in dict.fromkeys((self.address, LEASED, FIXED)):
                self.address = address
                with suppress(*LOST):
                    return json.loads(self.request("GET", "/api/status", seconds=4)[1])
            return None

        return wait_for("the service to answer", ask, SLOW_SECONDS)
