from datetime import datetime

from playwright.sync_api import expect

from tests.support.bridge import one_strip

OUTAGE = {
    "time": "2026-12-19T00:42:00+00:00",
    "code": "data_lost",
    "severity": "warning",
    "headline": 'Cable unplugged; strip "<b>roof</b>" held the last picture',
    "message": 'Cable unplugged; strip "<b>roof</b>" held the last picture. The last data was DDP.',
    "seconds": 9.2,
}


def test_the_timeline_tells_the_last_week_in_the_viewers_time_zone(browser, start_bridge):
    bridge = start_bridge(one_strip())
    page = browser.new_page(timezone_id="America/New_York", locale="en-GB")
    page.goto(bridge.url)
    page.get_by_role("link", name="What happened earlier").click()
    expect(page.locator(".event").last).to_contain_text("started")

    page.clock.set_fixed_time(datetime.fromisoformat("2026-12-19T15:00:00+00:00"))
    unset = {"time": "1970-01-01T00:00:00+00:00", "code": "master", "message": "Off", "clock_unset": True}
    flapping = {**OUTAGE, "time": "2026-12-16T23:00:00+00:00", "until": "2026-12-16T23:30:00+00:00", "count": 40}
    junk = [None, 7, {"time": {"toString": 1}}, {**OUTAGE, "time": "2026-12-01T00:00:00+00:00"}]
    answer = {"events": [unset, OUTAGE, flapping, *junk], "now": "1970-01-01T01:00:00+00:00"}
    page.route("**/api/events", lambda route: route.fulfill(json=answer))
    page.reload()
    expect(page.locator(".event p:first-child")).to_have_text(
        [
            "About 9:00: Off",
            f"19:42, 9 s: {OUTAGE['headline']}",
            f"18:00, 40 times until 18:30, 9 s in all: {OUTAGE['headline']}",
        ]
    )
    page.get_by_role("button", name="Problems").click()
    expect(page.locator(".event")).to_have_count(2)
    page.get_by_role("button", name="Fri 18 Dec").click()
    expect(page.locator(".event time")).to_have_text(["19:42"])
    page.close()
