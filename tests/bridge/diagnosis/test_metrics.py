import subprocess
from uuid import UUID

from prometheus_client.parser import text_string_to_metric_families

from tests.support.bridge import CID, one_strip, wait_until
from tests.support.programs import require_program
from tests.support.web import change

NAME = 'roof "east" \\ {é}'
CONFIG = one_strip(output='max_amps = 2\nsupply = "psu"', top='[[supply]]\nname = "psu"\nmax_amps = 5').replace(
    '"out"', f"'{NAME}'"
)


def scrape(bridge):
    families = text_string_to_metric_families(bridge.request("GET", "/metrics").content.decode())
    return {
        (sample.name.removeprefix("pixelspan_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


def test_promtool_accepts_the_metrics_and_they_hold_what_happened(start_bridge):
    promtool = require_program("promtool")
    bridge = start_bridge(CONFIG)
    bridge.send("sacn", b"short")
    bridge.send_sacn(1, [255] * 6)
    bridge.wait_for_frame([255] * 6)
    wait_until(lambda: bridge.send_sacn(9, [1]) or ("problems", "unmapped_universe") in {k[:2] for k in scrape(bridge)})

    found = scrape(bridge)
    assert found["input_packets_total", "sacn"] >= 3
    assert found["input_dropped_packets_total", "sacn", "too_short"] == 1
    assert (found["output_state", NAME, "ok"], found["output_state", NAME, "failed"]) == (1, 0)
    assert (found["output_limit_amperes", NAME], found["supply_limit_amperes", "psu"]) == (2, 5)
    assert 0.09 < found["output_current_amperes", NAME] < 0.1
    text = bridge.request("GET", "/metrics").content
    checked = subprocess.run([promtool, "check", "metrics"], input=text, capture_output=True, timeout=60)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, b"")


def test_the_metrics_and_the_status_give_the_master_the_outputs_and_the_fixtures(start_bridge):
    top = 'fps = 25\nmaster.sacn = { universe = 9, channel = 1 }\n[[supply]]\nname = "psu"\nmax_amps = 5'
    fixture = '[[fixture]]\nname = "fog"\noutput = "dmx"\nchannels = 1\nartnet.universe = 1\n'
    others = f'[[output]]\nname = "dmx"\ndriver = "virtual"\n{fixture}'
    bridge = start_bridge(one_strip(output='max_amps = 0.02\nsupply = "psu"', top=top) + others)
    assert ("desk_master_ratio",) not in scrape(bridge)
    change(bridge, "PUT", "/api/master", {"brightness": 50})

    def lit():
        bridge.send_sacn(9, [204])
        bridge.send_sacn(1, [255] * 6)
        found, status = scrape(bridge), bridge.status()
        is_limited = found["output_wanted_current_amperes", "out"] > 0.02 and status["outputs"][0]["wanted_amps"] > 0.02
        return is_limited and found["output_fps", "out"] and status["sources"] and (found, status)

    found, status = wait_until(lit)
    assert (found["master_brightness_ratio",], found["desk_master_ratio",]) == (0.5, 0.8)
    assert (found["input_listening", "ddp"], found["input_stopped_universes", "sacn"]) == (1, 0)
    assert (found["fixtures", "waiting"], found["fixtures", "live"]) == (1, 0)
    output = status["outputs"][0]
    assert found["output_leds", "out"] == output["leds"] == 2
    assert found["output_target_fps", "out"] == output["target_fps"] == 25
    assert 0 < found["output_frames_total", "out"] <= output["frames"]
    assert 0 <= found["output_late_frames_total", "out"] <= output["late_frames"]
    assert found["output_locked", "dmx"] == 0
    assert found["output_current_amperes", "out"] <= 0.02
    assert [(each["name"], each["max_amps"], 0 < each["amps"] <= 0.02) for each in status["supplies"]] == [
        ("psu", 5, True)
    ]
    assert UUID(status["sources"][0]["cid"]).bytes == CID


def test_senders_make_no_series_of_their_own(start_bridge):
    bridge = start_bridge(CONFIG)
    for number in range(50):
        bridge.send_sacn(1 + number % 2 * number, [1] * 6, cid=bytes([number]) * 16, name=f"desk {number}")
    wait_until(lambda: scrape(bridge)["input_packets_total", "sacn"] == 50)
    labels = {label for key in scrape(bridge) if key[0] != "build_info" for label in key[1:]}
    assert not [label for label in labels if any(map(str.isdigit, label))]
