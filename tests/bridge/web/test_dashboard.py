"""The page, in real Chromium, against the running service."""

import tomllib

from playwright.sync_api import expect

from tests.support.bridge import TOKEN, one_strip, wait_until

LED_COLORS = """canvas => [0, 1].map(led => {
    const pitch = canvas.height;
    return [...canvas.getContext("2d").getImageData((led + 0.5) * pitch, pitch / 2, 1, 1).data.slice(0, 3)];
})"""
FITS_THE_SCREEN = "document.documentElement.scrollWidth <= innerWidth"


def visit(page, bridge, view):
    page.add_init_script(f"localStorage.setItem('pixelspan-token', '{TOKEN}')")
    page.goto(f"{bridge.url}/#{view}")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def saved(bridge):
    return tomllib.loads(bridge.path.read_text())


def test_the_preview_and_the_monitor_show_what_is_sent(start_bridge, page):
    bridge = start_bridge(one_strip('pixels = 2\norder = "GRB"\nsacn = { universe = 1 }'))
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    visit(page, bridge, "overview")
    canvas = page.get_by_label("Preview of strip")
    for colors in ([[255, 0, 0], [0, 40, 200]], [[1, 2, 3], [250, 251, 252]]):
        bridge.send_sacn(1, colors[0] + colors[1])
        wait_until(lambda colors=colors: canvas.evaluate(LED_COLORS) == colors, "the colours")
    page.get_by_role("link", name="Channels").click()
    expect(page.locator(".cell b").nth(4)).to_have_text("251")
    page.locator(".cell").nth(4).click()
    expect(page.get_by_text("Channel 5: strip, pixel 2, green.")).to_be_visible()
    assert all(url.startswith(bridge.url) for url in requests)

    bridge.stop()
    expect(page.get_by_text("No answer from the controller")).to_be_visible()


def test_names_stay_text_and_problems_come_first(start_bridge, page):
    name = "<img src=x onerror=document.title=1><b>Desk"
    bridge = start_bridge(one_strip().replace('"strip"', f'"{name}{"x" * 120}"'))
    visit(page, bridge, "overview")

    def shown():
        bridge.send_sacn(1, [9] * 6, name=name)
        bridge.send_sacn(7, [9] * 6, name=name)
        problem = page.locator(".problem", has_text="unmapped_universe")
        return problem.count() and page.get_by_text(name, exact=True).count()

    wait_until(shown, "the source and the problem")
    assert page.locator(".problem").first.bounding_box()["y"] < page.locator(".strip").bounding_box()["y"]
    for view, drawn in (("Overview", ".strip"), ("Channels", ".stepper"), ("Test", ".strip"), ("Config", ".entry")):
        page.get_by_role("link", name=view, exact=True).click()
        expect(page.locator(drawn).first).to_be_visible()
        expect(page.locator("main")).to_contain_text(name)
        assert page.locator("main img").count() == 0
        assert page.evaluate(FITS_THE_SCREEN), view


def test_a_test_pattern_asks_for_the_token_and_reaches_the_output(start_bridge, page):
    token = "Grüße vom Dach ✓"
    bridge = start_bridge(f'{one_strip()}[web]\ntoken = "{token}"\n')
    page.goto(bridge.url)
    page.locator(".strip").click()
    page.get_by_label("Level").fill("100")
    press(page, "Red")
    page.get_by_label("Token").fill("wrong")
    press(page, "Unlock")
    expect(page.get_by_text("That is not the token.")).to_be_visible()
    assert bridge.last_frame() == bytes(6)
    page.get_by_label("Token").fill(token)
    press(page, "Unlock")
    expect(page.locator("#testing")).to_contain_text("Testing strip")
    bridge.wait_for_frame([255, 0, 0] * 2)
    press(page, "Pixel")
    press(page, "+1")
    bridge.wait_for_frame([0, 0, 0, 255, 255, 255])
    press(page, "Back to show")
    bridge.wait_for_frame(bytes(6))


def test_the_length_of_a_string_longer_than_its_config_is_found_and_saved(start_bridge, page):
    real_pixels = 11
    bridge = start_bridge(one_strip())
    visit(page, bridge, "test")
    press(page, "Length")
    press(page, "Find the length")
    for _ in range(12):
        step = page.locator(".tool .tool:not([aria-busy])", has=page.locator("h3")).inner_text()
        if "This string has" in step:
            break
        asked = int(step.split("Pixel ")[1].split()[0])
        frame = wait_until(lambda asked=asked: (data := bridge.last_frame()).find(128) == 3 * (asked - 1) and data)
        press(page, "Yes" if 128 in frame[: 3 * real_pixels] else "No")
    press(page, "Save 11 pixels")
    expect(page.get_by_text("Saved and applied.")).to_be_visible()
    assert saved(bridge)["strip"][0]["pixels"] == real_pixels
    bridge.wait_for_frame(bytes(3 * real_pixels))


def test_the_colour_order_is_found_from_what_the_user_sees(start_bridge, page):
    bridge = start_bridge(one_strip('pixels = 1\norder = "GRB"\nsacn = { universe = 1 }'))
    visit(page, bridge, "test")
    press(page, "Order")
    press(page, "Find the colour order")
    for byte, seen in enumerate(("Blue", "Red", "Green")):
        expect(page.get_by_text(f"Question {byte + 1} of 3")).to_be_visible()
        bridge.wait_for_frame([128 * (place == byte) for place in range(3)])
        press(page, seen)
    press(page, "Save BRG")
    expect(page.get_by_text("Saved and applied.")).to_be_visible()
    bridge.send_sacn(1, [1, 2, 3])
    bridge.wait_for_frame([3, 1, 2])
