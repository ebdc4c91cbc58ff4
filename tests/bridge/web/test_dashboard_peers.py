"""A yard of Pis on a switch, run from one page in real Chromium. Each port is a `ddp` output that the test hears."""

import os
import random
import re
from contextlib import ExitStack, suppress

import pytest
from playwright.sync_api import expect

from pixelspan.errors import BadInput
from pixelspan.interop.xlights.show.folder import lay_out, read_show
from pixelspan_protocols import ddp
from tests.bridge.web.test_dashboard_system import card
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.first_run import FirstRun
from tests.support.fseq import counting_frames, fseq
from tests.support.on_board import start_packaged
from tests.support.programs import require_samples
from tests.support.root_service import FolderSystem, serving
from tests.support.sample_shows import FALCON_2026, WINGS_2026, Run, wire_bytes
from tests.support.updates import Appliance, new_key, package
from tests.support.web import change, get_json
from tests.support.xlights import ddp_controller, model, write_show
from tests.support.yard import DESK, Switch, pair, restart, wait_for_copy

SLOW = 120_000
PORT_BYTES = 100_000
NEW_CARD = "192.168.0.9"


class Yard:
    def __init__(self, stack, page, start_bridge, tmp_path):
        self.page, self.start_bridge, self.tmp_path = page, start_bridge, tmp_path
        self.switch, self.user = Switch(stack), FirstRun(page)
        self.pis, self.ears, self.addresses = {}, {}, {}
        self._stack = stack

    def start(self, name, address, ports, pi_name):
        ear = self.ears[name] = self._stack.enter_context(self.switch.desk.socket())
        ear.bind((DESK, 0))
        ear.setblocking(False)
        config = f'name = "{pi_name}"\nfps = 2\n'
        for port in ports:
            config += f'[[output]]\nname = "port-{port}"\ndriver = "ddp"\nhost = "{DESK}"\n'
            config += f"port = {ear.getsockname()[1]}\noffset = {port * PORT_BYTES}\n"
        config += f'[[strip]]\nname = "first"\noutput = "port-{min(ports)}"\npixels = 1\nddp = {{}}\n'
        self.addresses[name] = address
        self.pis[name] = self._run(config, pi_name, address)

    def start_blank(self):
        return self._run(None, "blank", NEW_CARD, unattended=True)

    def _run(self, config, folder, address, **options):
        folder = self.tmp_path / folder
        env = {"XDG_STATE_HOME": str(folder / "state")}
        return self.start_bridge(config, folder=folder, namespace=self.switch.plug_in(address), env=env, **options)

    def stop_once_copied(self, name):
        first = next(iter(self.pis.values()))
        wait_for_copy(first, self.pis[name], first.folder / "state" / "pixelspan")
        self.pis[name].stop()

    def switch_on(self, name):
        pi = self.pis[name]
        self.pis[name] = restart(self.start_bridge, pi, env={"XDG_STATE_HOME": str(pi.folder / "state")})

    def tile(self, name):
        return self.page.locator(f'.pi[data-name="{name}"]')

    def pair_with(self, address):
        self.page.locator(".item", has_text=f"{address}:8080").get_by_role("button", name="Pair").click(timeout=SLOW)
        self.user.type("That Pi\u2019s token", TOKEN)
        self.page.locator("dialog").get_by_role("button", name="Pair").click()
        expect(self.page.locator(".pi", has_text=f"{address}:8080")).to_be_visible(timeout=SLOW)

    def apply(self, folder, picture):
        self.user.give("Choose the show", *sorted(folder.glob("*.xml")))
        button = self.page.get_by_role("button", name=f"Apply to {len(self.pis)} Pis")
        expect(button).to_be_enabled(timeout=SLOW)
        self.photograph(picture)
        button.click()

    def expect_notice(self, text):
        expect(self.page.locator("#done")).to_contain_text(text, timeout=SLOW)

    def check_pixels(self, name, offset, ports):
        """`ports` has each port's runs, from the controller's first channel. These levels stay whole when dimmed."""
        count = max(run.channel - 1 + 3 * run.pixels for runs in ports.values() for run in runs)
        channels = bytes(random.Random(name).choices(range(20, 256, 20), k=count))
        wanted, heard = {port: wire_bytes(runs, channels) for port, runs in ports.items()}, {}

        def all_ports_match():
            for start in range(0, count, 1440):
                packet = ddp.Data(offset + start, channels[start : start + 1440], start + 1440 >= count)
                self.ears[name].sendto(ddp.build_data(packet), (self.addresses[name], ddp.PORT))
            with suppress(BlockingIOError):
                while datagram := self.ears[name].recv(2000):
                    port, at = divmod(int.from_bytes(datagram[4:8]), PORT_BYTES)
                    heard[port] = heard.get(port, b"")[:at] + datagram[10:]
            return all(heard.get(port) == wanted[port] for port in ports)

        wait_until(
            all_ports_match, lambda: f"{name}'s ports {[port for port in ports if heard.get(port) != wanted[port]]}"
        )

    def photograph(self, name):
        if folder := os.environ.get("PIXELSPAN_SCREENSHOTS"):
            self.page.screenshot(path=f"{folder}/{len(self.pis)}-{name}.png", full_page=True)

    def run_story(self, before, after, wanted_before, wanted_after, late, dead):
        """`wanted` has each controller's DDP offset and ports. The page is the first one's."""
        page, (first, *others) = self.page, self.pis
        page.add_init_script(f"localStorage.setItem('pixelspan-token', '{TOKEN}')")
        page.goto(f"{self.switch.url_of(self.addresses[first])}/#peers")
        for name in others:
            self.pair_with(self.addresses[name])
        self.apply(before, "first")
        self.expect_notice(f"The show is on {len(self.pis)} Pis.")
        for name in self.pis:
            self.check_pixels(name, *wanted_before[name])
        self.photograph("lit")

        late_name, dead_name = (self.pis[name].status()["name"] for name in (late, dead))
        self.stop_once_copied(late)
        self.apply(after, "change")
        self.expect_notice(f"The show is on {len(others)} Pis. {late_name} will take it when back.")
        expect(self.tile(late_name)).to_contain_text("Stale")
        for name in self.pis.keys() - {late}:
            self.check_pixels(name, *wanted_after[name])
        self.photograph("stale")
        assert wanted_after[late] != wanted_before[late]
        self.switch_on(late)
        expect(self.tile(late_name)).not_to_contain_text("Stale", timeout=SLOW)
        self.check_pixels(late, *wanted_after[late])

        self.stop_once_copied(dead)
        self.pis[dead], self.addresses[dead] = self.start_blank(), NEW_CARD
        page.goto(self.switch.url_of(NEW_CARD))
        self.user.claim(TOKEN)
        self.user.press("It replaces one of my Pis")
        self.pair_with(self.addresses[first])
        expect(self.tile(dead_name)).to_contain_text("Absent")
        self.photograph("dead")
        self.user.press(f"Become {dead_name}")
        expect(page.get_by_role("dialog")).to_contain_text(f"Make this Pi the new {dead_name}?")
        page.locator("dialog").get_by_role("button", name="Become").click()
        expect(page.locator("#name")).to_have_text(dead_name, timeout=SLOW)
        expect(page.locator(".pi")).to_have_count(len(self.pis))
        expect(page.locator(".pi.absent")).to_have_count(0)
        self.check_pixels(dead, *wanted_after[dead])
        self.photograph("replaced")


@pytest.fixture
def yard(page, start_bridge, tmp_path):
    with ExitStack() as stack:
        yield Yard(stack, page, start_bridge, tmp_path)


@pytest.mark.long
def test_three_pis_are_one_rig(yard, page, tmp_path):
    addresses = {"Porch": "192.168.0.11", "Roof": "192.168.0.12", "Tree": "192.168.0.13"}

    def show(porch):
        sizes = dict(zip(addresses, (porch, 600, 7), strict=True))
        controllers = "".join(ddp_controller(name, 3 * sizes[name], address=addresses[name]) for name in sizes)
        models = (model(name, f"!{name}:1", sizes[name], 2, Controller=name) for name in sizes)
        offsets = (0, 3 * porch, 3 * porch + 1800)
        wanted = {name: (offset, {2: [Run(1, sizes[name])]}) for name, offset in zip(sizes, offsets, strict=True)}
        return write_show(tmp_path / f"show-{porch}", *models, controllers=controllers), wanted

    for name, address in addresses.items():
        yard.start(name, address, [2], f"<{name.lower()}>")
    (before, wanted_before), (after, wanted_after) = show(10), show(20)
    yard.run_story(before, after, wanted_before, wanted_after, late="Tree", dead="Roof")

    pis = list(yard.pis.values())
    yard.apply(before, "back")
    yard.expect_notice("The show is on 3 Pis.")
    yard.user.press("Undo")
    yard.expect_notice("Undone")
    yard.check_pixels("Tree", *wanted_after["Tree"])
    yard.tile("<tree>").get_by_role("button", name="Identify").click()
    wait_until(lambda: (get_json(pis[2], "/api/test")["test"] or {}).get("pattern") == "blink")
    yard.user.give("Upload to all Pis", {"name": "a.fseq", "mimeType": "", "buffer": fseq(counting_frames(3, 9))})
    for pi in pis:
        wait_until(lambda pi=pi: page.wait_for_timeout(20) or get_json(pi, "/api/sequences")["sequences"])
    expect(card(page, "Sequences")).to_contain_text("all have the same")
    page.get_by_role("switch", name="All Pis").click()
    expect(page.locator(".pi", has_text="master off")).to_have_count(3)
    yard.user.press("The last week")
    expect(page.locator("main")).to_contain_text(re.compile("(?=.*<porch>)(?=.*by the Pi <roof>)", re.DOTALL))
    expect(page.locator("main")).not_to_contain_text("by the API")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    yard.photograph("week")
    page.go_back()
    yard.user.press("Sheet to print")
    expect(page.locator("article h3")).to_have_text(["<roof>", "<porch>", "<tree>"])
    expect(page.locator("article").last).to_contain_text(addresses["Tree"])


@pytest.mark.long
@pytest.mark.timeout(900)
@pytest.mark.skipif(not os.environ.get("PIXELSPAN_TEN_PIS"), reason="takes minutes; set PIXELSPAN_TEN_PIS=1")
def test_ten_pis_take_the_2026_show(yard, tmp_path):
    before, after = require_samples("xlights", "ddp-2026"), tmp_path / "after"
    after.mkdir()
    # Ten more pixels on one prop. xLights then moves those behind it, and with them all the later controllers.
    show = read_show(before)
    first = next(each for each in show.networks.controllers if each.name == "FPP-KULP16-02")
    models, count = re.subn(
        r'(<model name="House Right" [^>]*NodesPerString=)"80"',
        r'\1"90"',
        (before / "xlights_rgbeffects.xml").read_text(),
    )
    models = re.sub(r"(?<=!FPP-KULP16-02:)\d+", lambda at: str(int(at[0]) + 30 * (int(at[0]) > 18847)), models)
    networks = (before / "xlights_networks.xml").read_text()
    assert count == networks.count(f'MaxChannels="{first.channels}"') == 1
    (after / "xlights_rgbeffects.xml").write_text(models)
    (after / "xlights_networks.xml").write_text(networks.replace(f'="{first.channels}"', f'="{first.channels + 30}"'))

    wanted_before, wanted_after = wires_of(before), wires_of(after)
    assert len(wanted_before) == 10
    assert (wanted_before["Falcon-16V4-01"], wanted_before["FPP Wings"]) == (
        (236118, FALCON_2026),
        (304408, WINGS_2026),
    )
    assert all(wanted_before[name] != wanted_after[name] for name in wanted_before)
    for number, each in enumerate(each for each in show.networks.controllers if each.name in wanted_before):
        yard.start(each.name, each.address, wanted_before[each.name][1], f"pi-{number + 1}")
    yard.run_story(before, after, wanted_before, wanted_after, late="FPP Wings", dead="Falcon-16V4-01")


def wires_of(folder):
    """From the show's reader alone, with no config in between."""
    show, wires = read_show(folder), {}
    for controller in show.networks.controllers:
        with suppress(BadInput):
            layout, ports = lay_out(show, controller.name), {}
            for port, strings in layout.ports.items():
                runs = ports[port] = []
                for each in strings:
                    runs += [Run(1, 0, nulls_after=each.null_start)] * bool(each.null_start)
                    channel = each.start - controller.start + 1
                    sent = min(each.pixels, (controller.channels - channel + 1) // 3)
                    runs.append(
                        Run(channel, sent, each.order, int(each.brightness), each.pixels - sent + each.null_end)
                    )
            wires[controller.name] = layout.blocks[0].number, ports
    return wires


def test_an_update_goes_to_one_pi_at_a_time_its_own_last_and_stops_at_a_failure(page, start_bridge, tmp_path):
    def update_all():
        page.get_by_role("button", name="Update all Pis").locator("+ input").set_input_files(file)
        page.locator("dialog").get_by_role("button", name="Install").click()

    key, boards, pis = new_key(tmp_path / "key"), {}, []
    file = {"name": "pixelspan_2.0_arm64.deb", "mimeType": "", "buffer": package("2.0", key)}
    with ExitStack() as stack:
        for name in ("own", "first", "second"):
            system = FolderSystem(tmp_path / f"{name}-board")
            board = boards[name] = Appliance(system, key)
            system.replies["systemd-run",] = lambda _, board=board: board.run_unit() or ""
            env = {"PIXELSPAN_ROOT_SOCKET": str(stack.enter_context(serving(system)))}
            pis.append(
                start_packaged(start_bridge, system, one_strip(top=f'name = "{name}"'), env, folder=tmp_path / name)
            )
        for other in pis[1:]:
            pair(pis[0], other)
        boards["second"].system.pages.clear()
        page.add_init_script(f"localStorage.setItem('pixelspan-token', '{TOKEN}')")
        page.goto(f"{pis[0].url}/#peers")
        update_all()
        lines = ["firstHas 2.0", "secondVersion 2.0 did not work, so 1.0 is back.", "ownLeft as it was"]
        expect(page.locator("#rollout .item")).to_contain_text(lines, timeout=SLOW)
        assert [board.status()["installed"] for board in boards.values()] == ["1.0", "2.0", "1.0"]

        change(pis[0], "DELETE", "/api/peers/first")  # its service still tells the version of this source
        expect(page.locator(".pi")).to_have_count(2)
        boards["second"].answer()
        with page.expect_event("load", timeout=SLOW):  # the old version's page is replaced
            update_all()
            expect(page.locator("#rollout .item")).to_contain_text(["secondHas 2.0", "ownHas 2.0"], timeout=SLOW)
        assert {board.status()["installed"] for board in boards.values()} == {"2.0"}
