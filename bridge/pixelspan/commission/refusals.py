"""Why a test is not run. Each message is for the user."""


class BadTest(Exception):
    """What was asked for makes no sense."""


class NoTarget(Exception):
    """The rig has no such strips."""


class OverLimit(Exception):
    """The output cannot carry the test."""

    def __init__(self, limit: str, most: int | None = None) -> None:
        super().__init__(f"This test cannot run. {limit}")
        self.limit = limit
        self.most = most
        """The longest string that it could test, where that is known."""


class DeviceFailed(OverLimit):
    """The limit showed only when the device was tried. That has ended the test that was running, too."""
