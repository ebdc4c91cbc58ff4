"""Goes through the first run in a browser as a new owner would, and counts the taps."""

from playwright.sync_api import expect


class FirstRun:
    def __init__(self, page):
        self.page = page
        self.taps = 0

    def at(self, heading, timeout=None):
        expect(self.page.get_by_role("heading", name=heading)).to_be_visible(timeout=timeout)

    def press(self, name, *, exact=True):
        self.page.get_by_role("button", name=name, exact=exact).click()
        self.taps += 1

    def type(self, label, text):
        """A phone needs a tap to show its keyboard, even in a box that has the focus."""
        self.page.get_by_label(label).fill(str(text))
        self.taps += 1

    def choose(self, label, option):
        self.page.get_by_label(label).select_option(option)
        self.taps += 2

    def give(self, name, *files):
        with self.page.expect_file_chooser() as chooser:
            self.press(name, exact=False)
        chooser.value.set_files(files)
        self.taps += 1

    def claim(self, token):
        self.type("Token", token)
        self.press("Claim this controller")

    def wire(self, title=None):
        """The hat or pin, as it is listed. None takes the one that is offered."""
        if title:
            self.choose("Which hat or pin", title)
        self.press("Next")

    def pixels(self, count):
        self.press("Say how many pixels", exact=False)
        self.type("Pixels on the first wire", count)
        self.press("Next")

    def fuse(self, amps):
        self.press(f"{amps} A")

    def reboot(self, timeout=None):
        """Has the boot files changed if that is offered, and waits until the test runs. `timeout` is in ms."""
        offer = self.page.get_by_role("button", name="reboot")
        testing = self.page.locator(".setup .testing")
        expect(offer.or_(testing)).to_be_visible(timeout=timeout)
        if offer.is_visible():
            self.press("reboot", exact=False)
        expect(testing).to_be_visible(timeout=timeout)

    def finish(self):
        self.press("Yes, they are red")
        self.at("Now tell your sender")
        self.press("Open the dashboard")
