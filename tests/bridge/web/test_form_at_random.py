"""Random work in the real form, beside a model that knows entries only by the numbers that it gave them.

Every entry carries its number in a key that is never edited, so the saved file is read back without trusting a name.
"""

import random
import tomllib
from dataclasses import dataclass
from itertools import count

import pytest

from tests.support.form import ConfigPage, box

CARDS = {"supply": "Power supplies", "output": "Outputs", "strip": "Strips", "fixture": "Fixtures"}
USES = {"output": "supply", "strip": "output", "fixture": "output"}
NUMBER_KEYS = {"supply": "max_amps", "output": "max_amps", "strip": "pixels", "fixture": "channels"}
NAMES = ["a", "A", "b", "c", "output 3", "output 4", "supply 3", "strip 5"]


@dataclass(eq=False)
class Thing:
    kind: str
    number: int
    name: str
    uses: "Thing | None" = None


def address_of(fixture):
    """Past any strips, and clear of the other fixtures."""
    return 5000 + 100 * fixture.number


class Model:
    def __init__(self):
        self.numbers = count(10)
        self.lists = {kind: [] for kind in CARDS}
        for kind, names in (("supply", "ab"), ("output", "abc"), ("strip", "abcde"), ("fixture", "ab")):
            targets = self.lists.get(USES.get(kind), [None])
            for place, name in enumerate(names):
                self.lists[kind].append(Thing(kind, next(self.numbers), name, targets[place % len(targets)]))

    def config(self):
        rest = {"supply": "", "output": 'driver = "virtual"\n', "strip": "ddp = {}\n", "fixture": "ddp = {}\n"}
        return "".join(
            f'\n# number {thing.number}\n[[{kind}]]\nname = "{thing.name}"\n{NUMBER_KEYS[kind]} = {thing.number}\n'
            + (f'{USES[kind]} = "{thing.uses.name}"\n' if thing.uses else "")
            + (f"address = {address_of(thing)}\n" if kind == "fixture" else "")
            + rest[kind]
            for kind, things in self.lists.items()
            for thing in things
        )

    def users(self, used):
        return [thing for things in self.lists.values() for thing in things if thing.uses is used]

    def check(self, text):
        saved = tomllib.loads(text)
        for kind, things in self.lists.items():
            numbers = {each["name"]: each["max_amps"] for each in saved.get(USES.get(kind), [])}
            found = [
                (each[NUMBER_KEYS[kind]], each["name"], numbers.get(each.get(USES.get(kind))))
                for each in saved.get(kind, [])
            ]
            assert found == [(thing.number, thing.name, thing.uses and thing.uses.number) for thing in things]
        for paragraph in text.split("# number ")[1:]:
            assert f" = {paragraph.split()[0]}\n" in paragraph.split("\n\n")[0] + "\n"


class User:
    """Does each thing to the form and to the model."""

    def __init__(self, form, model, chance):
        self.form, self.model, self.chance = form, model, chance

    def row(self, thing):
        card = self.form.page.locator("section.card", has=self.form.page.locator("h2", has_text=CARDS[thing.kind]))
        row = card.locator(".entry").nth(self.model.lists[thing.kind].index(thing))
        if row.get_attribute("open") is None:
            row.locator("> summary").press("Enter")
        return row

    def press(self, name, within):
        within.get_by_text(name, exact=True).press("Enter")

    def pick(self, *kinds):
        return self.chance.choice([thing for kind in kinds for thing in self.model.lists[kind]])

    def rename(self, thing=None, name=None):
        thing = thing or self.pick("supply", "output", "output", "strip")
        thing.name = name or self.chance.choice(NAMES)
        box(self.row(thing), "name").fill(thing.name)

    def swap_names(self):
        one = self.pick("supply", "output")
        other, name = self.pick(one.kind), one.name
        self.rename(one, other.name)
        self.rename(other, name)

    def add(self):
        kind = self.chance.choice(list(CARDS))
        self.press(f"Add {kind}", self.form.page)
        self.model.lists[kind].append(thing := Thing(kind, next(self.model.numbers), ""))
        row = self.row(thing)
        thing.name = box(row, "name").input_value()
        box(row, NUMBER_KEYS[kind]).fill(str(thing.number))
        if kind == "fixture":
            box(row, "address").fill(str(address_of(thing)))
        if kind in USES:
            self.rewire(thing)

    def rewire(self, thing=None):
        thing = thing or self.pick(*USES)
        thing.uses = self.pick(USES[thing.kind])
        place = self.model.lists[thing.uses.kind].index(thing.uses) + (thing.kind == "output")  # after "None"
        box(self.row(thing), thing.uses.kind).select_option(index=place)

    def move(self):
        thing, step = self.pick(*CARDS), self.chance.choice((-1, 1))
        things = self.model.lists[thing.kind]
        peers = [each for each in things if USES.get(thing.kind) != "output" or each.uses is thing.uses]
        if 0 <= (place := peers.index(thing) + step) < len(peers):
            self.press("Move later" if step > 0 else "Move earlier", self.row(thing))
            things.remove(thing)
            things.insert(things.index(peers[place]) + (step > 0), thing)

    def remove(self):
        thing = self.pick(*CARDS)
        if len(things := self.model.lists[thing.kind]) == 1:
            return
        self.press(f"Remove this {thing.kind}", self.row(thing))
        things.remove(thing)
        if users := self.model.users(thing):
            heir = self.chance.choice(things)
            self.form.dialog.locator("select").select_option(index=things.index(heir) + 1)
            self.press("Remove", self.form.dialog)
            self.form.page.locator("summary:focus").wait_for()
            self.form.dialog.wait_for(state="detached")
            for user in users:
                self.hand_over(user, heir)

    def hand_over(self, user, heir):
        """A prop goes to the end of the chain."""
        user.uses, things = heir, self.model.lists[user.kind]
        if heir.kind == "output" and (last := [each for each in things if each.uses is heir][-1]) is not user:
            things.remove(user)
            things.insert(things.index(last) + 1, user)

    def save(self):
        for things in self.model.lists.values():
            for thing in self.chance.sample(things, len(things)):
                if [each.name for each in things].count(thing.name) > 1:
                    self.rename(thing, f"mended {next(self.model.numbers)}")
        if self.form.save_bar.is_visible():
            self.form.press("Save")
            self.form.dialog.or_(self.form.page.locator("#done p")).wait_for()
            if self.form.dialog.is_visible():  # a strip has come to reach the input of a fixture
                self.form.answer("Save anyway")
            self.form.expect_saved()
        self.model.check(self.form.text)


@pytest.mark.parametrize("seed", range(3))
def test_no_prop_changes_wire_and_no_output_its_supply_or_fuse_unasked(start_bridge, page, seed):
    model, chance = Model(), random.Random(seed)
    user = User(ConfigPage(page, start_bridge(model.config())), model, chance)
    actions = [user.rename, user.rename, user.swap_names, user.add, user.rewire, user.move, user.move, user.remove]
    for _ in range(4):
        for _ in range(10):
            chance.choice(actions)()
        user.save()
