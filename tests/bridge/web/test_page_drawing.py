"""How the page is served and drawn: its files, its renderer, and large text, in real Chromium."""

import gzip

import pytest
from playwright.sync_api import expect

from tests.bridge.web.test_dashboard import press, visit
from tests.support.bridge import one_strip
from tests.support.fseq import fseq
from tests.support.repeating import repeating
from tests.support.web import change

BYTES_FETCHED = """() => Object.fromEntries(performance.getEntriesByType("resource")
    .filter(({ name }) => /static.*(js|css)$/.test(name)).map(each => [each.name, each.transferSize]))"""
TOO_WIDE = """() => [...document.querySelectorAll("body *")].filter(each => {
    const { left, right, width } = each.getBoundingClientRect();
    return width > 1 && (left < -1 || right > document.documentElement.clientWidth + 1);
}).map(each => each.outerHTML.slice(0, 80))"""
BROKEN_WORDS = """() => [...document.querySelectorAll("button, h2, h3")].map(each => each.firstChild).filter(text => {
    const [word] = text?.data?.match(/^\\w+/) ?? [""], range = new Range();
    if (word) range.setStart(text, 0), range.setEnd(text, word.length);
    return range.getClientRects().length > 1 && text.parentNode.checkVisibility();
}).map(text => text.data)"""


def test_files_are_compressed_and_fetched_once(start_bridge, page):
    bridge = start_bridge(one_strip())
    plain = bridge.request("GET", "/static/render.js")
    packed = bridge.request("GET", "/static/render.js", headers={"Accept-Encoding": "gzip, br"})
    assert gzip.decompress(packed.content) == plain.content
    for tag, status in ((plain.headers["ETag"], 304), ('"of-another-release"', 200)):
        assert bridge.request("GET", "/static/render.js", headers={"If-None-Match": tag}).status == status

    loads = []
    for _ in range(2):
        page.goto(bridge.url)
        expect(page.locator(".strip")).to_be_visible()
        loads.append(page.evaluate(BYTES_FETCHED))
    assert len(loads[0]) == len(loads[1]) > 10
    assert max(loads[1].values()) <= 300 < min(loads[0].values())  # a browser counts 300 bytes for the headers


def test_the_renderer_keeps_elements_and_the_focus_through_any_order(start_bridge, page):
    page.goto(start_bridge(one_strip()).url)
    seen = page.evaluate("""async () => {
        const { h, during, renderer } = await import("/static/render.js");
        const root = document.body.appendChild(document.createElement("div"));
        const [draw, log, seen] = [renderer(root, () => {}), [], []];
        const life = key => during("life", signal => (log.push(`+${key}`), signal.onabort = () => log.push(`-${key}`)));
        const show = keys => draw(h("p", { tabindex: -1 }, [...keys].map(key => h("button", { key }, key, life(key)))));
        show("abcd");
        root.querySelectorAll("button")[2].focus();
        for (const keys of ["cabd", "dbac", "ecad", "aad"]) {
            show(keys);
            seen.push(`${root.textContent} ${document.activeElement.localName} ${document.activeElement.textContent}`);
        }
        return [...seen, log.join("")];
    }""")
    assert seen == ["cabd button c", "dbac button c", "ecad button c", "aad p aad", "+a+b+c+d-b+e-c-e+a"]


def test_an_unmapped_universe_looks_as_live_as_a_mapped_one(start_bridge, page):
    bridge, looks = start_bridge(one_strip()), []
    with repeating(lambda: [bridge.send_sacn(universe, [200] * 6) for universe in (1, 7)], 0.1):
        for universe in (1, 7):
            visit(page, bridge, f"channels/sacn/{universe}")
            expect(page.get_by_label("Universe", exact=True)).to_have_value(str(universe))
            cell = page.locator(".cells:not(.old) .cell:has(b:text-is('200'))").first
            looks.append(cell.evaluate("c => ['opacity', 'filter', 'background'].map(k => getComputedStyle(c)[k])"))
    assert looks[0] == looks[1]
    assert looks[0][:2] == ["1", "none"]


# A phone makes text large either by a larger font, or by zooming, which leaves the page fewer pixels.
@pytest.mark.parametrize(("width", "font"), [(360, 32), (200, 16)])
def test_every_view_fits_a_phone_with_text_of_twice_the_size(start_bridge, page, width, font):
    bridge = start_bridge(one_strip())
    change(bridge, "PUT", "/api/sequences/a.fseq", fseq([[7] * 6] * 10))
    change(bridge, "PUT", "/api/master", {"on": False})
    change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["fps"], "value": 20}]})
    page.set_viewport_size({"width": width, "height": 740})
    page.context.new_cdp_session(page).send("Page.setFontSizes", {"fontSizes": {"standard": font}})
    visit(page, bridge, "overview")
    for view, drawn in (
        ("overview", ".problem"),
        ("overview/strip/strip", ".ways"),
        ("channels", ".cell"),
        ("test", ".swatches"),
        ("test/strip/strip/pixel", ".stepper"),
        ("sequences", ".sequence"),
        ("system", ".line"),
        ("system", ".change h3"),
        ("events", ".timeline .event"),
        ("config/strip/strip", ".key"),
    ):
        page.goto(f"{bridge.url}/#{view}")
        expect(page.locator(drawn).first).to_be_visible()
        assert page.evaluate(TOO_WIDE) + page.evaluate(BROKEN_WORDS) == [], view
    assert page.evaluate("parseFloat(getComputedStyle(document.body).fontSize)") == font * 15 / 16
    page.get_by_label("Pixels", exact=True).fill("3")
    press(page, "Discard")
    expect(page.locator("dialog.ask")).to_be_visible()
    assert page.evaluate(TOO_WIDE) == []
