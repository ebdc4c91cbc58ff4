"""views.py CHROMIUM URL TOKEN VIEW...: prints the CPU seconds of the page's own thread, to open each view and then in a
second more of it, as JSON.
"""

import json
import sys

from playwright.sync_api import sync_playwright

_, chromium, url, token, *views = sys.argv
measured = {}
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=chromium)
    for view in views:
        with browser.new_page(viewport={"width": 390, "height": 844}) as page:
            page.add_init_script(f"localStorage.setItem('pixelspan-token', {json.dumps(token)})")
            tools = page.context.new_cdp_session(page)
            page.goto(f"{url}/static/icon.svg")  # the clock starts anew with each renderer
            tools.send("Performance.enable", {"timeDomain": "threadTicks"})
            page.goto(f"{url}/#{view}", timeout=120_000)
            page.wait_for_selector("main .card", timeout=120_000)
            used = []
            for _ in range(2):
                page.wait_for_timeout(2000)
                metrics = tools.send("Performance.getMetrics")["metrics"]
                used += (each["value"] for each in metrics if each["name"] == "TaskDuration")
            measured[view] = used[0], (used[1] - used[0]) / 2
    browser.close()
print(json.dumps(measured))
