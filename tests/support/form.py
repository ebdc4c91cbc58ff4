"""Using the dashboard's Config view as a person would."""

import re
import tomllib

from playwright.sync_api import expect

from tests.support.bridge import TOKEN

RIG = """\
[[supply]]
name = "big"
max_amps = 40

[[supply]]
name = "small"
max_amps = 5

[[output]]
name = "left"
driver = "file"
path = "left.bin"
max_amps = 10
supply = "big"

[[output]]
name = "right"
driver = "file"
path = "right.bin"
max_amps = 3
supply = "small"

# Over the door
[[strip]]
name = "door"
output = "left"
pixels = 85  # counted
sacn = { universe = 1, channel = 4 }

# Along the eaves
[[strip]]
name = "eaves"
output = "left"
pixels = 2
sacn = { universe = 2 }

[[strip]]
name = "tree"
output = "right"
pixels = 3
sacn = { universe = 3 }

[[fixture]]
name = "fog"
output = "right"
channels = 2
sacn = { universe = 4 }
"""


class ConfigPage:
    def __init__(self, page, bridge, address="config"):
        self.page, self.bridge = page, bridge
        self.save_bar = page.locator(".savebar")
        self.dialog = page.locator("dialog.ask")
        page.add_init_script(f"localStorage.setItem('pixelspan-token', '{TOKEN}')")
        page.goto(f"{bridge.url}/#{address}")

    def row(self, title, card=""):
        """It stays the same row when its entry is renamed."""
        cards = self.page.locator("section.card", has=self.page.locator("h2", has_text=card))
        name = self.page.locator(".name", has_text=re.compile(f"^{re.escape(title)}$"))
        return self.same_row(cards.locator(".entry", has=name))

    def same_row(self, row):
        return self.page.locator(f".entry:has(> [id='{row.locator('> summary').get_attribute('id')}'])")

    def open(self, title, card="", *, more=False):
        row = self.row(title, card)
        for details in (row, row.locator(".more"))[: 1 + more]:
            if details.get_attribute("open") is None:
                details.locator("> summary").click()
        return row

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    def answer(self, name):
        self.press(name, self.dialog)

    def save(self):
        self.press("Save")
        self.expect_saved()

    def expect_saved(self):
        expect(self.page.locator("#done")).to_contain_text("Saved and applied.")
        expect(self.save_bar).to_be_hidden()

    def toml(self):
        self.press("TOML")
        editor = self.page.get_by_label("Config as TOML")
        expect(editor).not_to_have_value("")
        return editor

    @property
    def text(self):
        return self.bridge.path.read_text()

    def saved(self, kind):
        """The file's entries by name."""
        return {entry["name"]: entry for entry in tomllib.loads(self.text).get(kind, [])}


def box(row, key):
    return row.locator(f"[data-key='{key}'] :is(input, select)").first


def remarks(row, key):
    return row.locator(f"[data-key='{key}'] .remarks").first
