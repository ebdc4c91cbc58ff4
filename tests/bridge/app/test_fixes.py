"""A fix, from real packets through the status and back in as a change."""

from tests.support.bridge import one_strip, wait_until
from tests.support.programs import pixelspan
from tests.support.web import change

PICTURE = bytes(number % 255 + 1 for number in range(900))


def test_a_fix_is_shown_applied_and_undone_and_never_offered_for_another_text(start_bridge):
    bridge = start_bridge(one_strip('pixels = 300\norder = "RGB"\nartnet = { universe = 1 }'))

    def status_while_sending():
        bridge.send_artnet(0, PICTURE[:510])
        bridge.send_artnet(1, PICTURE[510:])
        return bridge.status()

    def with_symptoms():
        status = status_while_sending()
        return len(status["problems"]) == 3 and "fix" in status["problems"][0] and status

    status, text = wait_until(with_symptoms), bridge.path.read_text()
    cause, *symptoms = status["problems"]
    assert cause["fix"]["edits"] == [{"path": ["strip", 0, "artnet", "universe"], "value": 0}]
    assert [each["caused_by"] for each in symptoms] == [cause["code"]] * 2

    bridge.path.write_text(f"{text}# edited by hand\n")
    problems = wait_until(lambda: (now := status_while_sending())["config"]["edited"] and now["problems"])
    assert not any("fix" in each for each in problems)
    bridge.path.write_text(text)
    wait_until(with_symptoms)
    # Nothing is sent while the command starts, so on a busy machine the sender may count as gone.
    wait_until(
        lambda: (
            wait_until(with_symptoms) and "artnet.universe 1 → 0" in pixelspan("status", "--url", bridge.url).stdout
        ),
        timeout=60,
    )

    edits, tag = {"edits": cause["fix"]["edits"]}, {"If-Match": status["config"]["tag"]}
    undo = change(bridge, "PATCH", "/api/config", edits, tag)["undo"]
    assert not any("fix" in each for each in bridge.status()["problems"])
    wait_until(lambda: not status_while_sending()["problems"] and bridge.last_frame() == PICTURE)
    change(bridge, "POST", f"/api/config/history/{undo}/restore")
    assert bridge.path.read_text() == text


def test_a_large_rig_gets_its_fix_from_a_worker_thread(start_bridge):
    strips = (
        f'[[strip]]\nname = "s{n}"\noutput = "out"\npixels = 4\nartnet = {{ universe = 1, channel = {12 * n + 1} }}\n'
        for n in range(40)
    )
    bridge = start_bridge('[[output]]\nname = "out"\ndriver = "virtual"\n' + "".join(strips))

    def status_with_fix():
        bridge.send_artnet(0, PICTURE[:480])
        status = bridge.status()
        return status["problems"] and "fix" in status["problems"][0] and status

    status = wait_until(status_with_fix)
    edits = [{"path": ["strip", n, "artnet", "universe"], "value": 0} for n in range(40)]
    assert status["problems"][0]["fix"]["edits"] == edits
    assert status["inputs"]["artnet"]["rate"] > 0
