import signal
import socket

from tests.support.bridge import TOKEN, free_ports, one_strip, wait_until
from tests.support.programs import pixelspan
from tests.support.web import change, get_json, read_config
from tests.support.xlights import Xlights, model, virtual_string, write_show

CONFIG, HISTORY = "/api/config", "/api/config/history"
SHOW = one_strip(top=f"# The token is {TOKEN}")


def set_key(bridge, path, value, headers=None, expect=200):
    return change(bridge, "PATCH", CONFIG, {"edits": [{"path": path, "value": value}]}, headers, expect)


def set_pixels(bridge, pixels, headers=None):
    return set_key(bridge, ["strip", 0, "pixels"], pixels, headers)


def restore(bridge, number, headers=None, expect=200):
    return change(bridge, "POST", f"{HISTORY}/{number}/restore", None, headers, expect)


def history(bridge):
    return [(entry["number"], entry["source"], *entry["changes"]) for entry in get_json(bridge, HISTORY)["history"]]


def pixels_went(old, new):
    return f'strip "strip": pixels changed from {old} to {new}'


def edit_by_hand(bridge, old, new):
    bridge.path.write_text(bridge.path.read_text().replace(old, new))


def test_each_change_can_be_undone_and_so_can_the_undoing(start_bridge):
    bridge = start_bridge(SHOW)
    before, (_, first_tag) = bridge.path.read_text(), read_config(bridge)
    assert history(bridge) == []
    assert set_pixels(bridge, 3)["undo"] == 1
    assert set_pixels(bridge, 3)["undo"] is None
    assert set_pixels(bridge, 4, {"Origin": bridge.url})["undo"] == 2

    restore(bridge, 1, {"If-Match": first_tag}, expect=412)
    restore(bridge, 9, expect=404)
    restore(bridge, "latest", expect=400)
    assert restore(bridge, 1, {"If-Match": bridge.status()["config"]["tag"]})["undo"] == 3
    assert bridge.path.read_text() == before
    assert bridge.status()["config"] == {"tag": first_tag, "edited": False}
    assert history(bridge) == [
        (3, "restore", pixels_went(4, 2)),
        (2, "dashboard", pixels_went(3, 4)),
        (1, "api", pixels_went(2, 3)),
    ]
    restore(bridge, 3)
    bridge.wait_for_frame(bytes(12))


def test_hand_edits_are_kept_across_restarts_and_an_old_token_never_comes_back(start_bridge, tmp_path):
    state = {"XDG_STATE_HOME": str(tmp_path / "state")}
    bridge = start_bridge(SHOW.replace(f"# The token is {TOKEN}", "") + '[web]\ntoken = "last-years-secret"', env=state)
    bridge.reload(bridge.path.read_text().replace("pixels = 2", "pixels = 3"))
    bridge.stop()
    edited = bridge.path.read_text().replace("pixels = 3", "pixels = 4").replace("last-years-secret", TOKEN)
    bridge = start_bridge(edited, env=state)
    assert history(bridge) == [(2, "file", pixels_went(3, 4)), (1, "file", pixels_went(2, 3))]
    restore(bridge, 1)
    assert bridge.path.read_text() == edited.replace("pixels = 4", "pixels = 2")
    stored = "".join(path.read_text() for path in (tmp_path / "state").glob("*/history-*/*"))
    assert "pixels = 3" in stored
    assert "secret" not in stored
    assert TOKEN not in stored


def test_the_status_tells_what_runs_and_an_edited_file_can_be_applied(start_bridge):
    bridge = start_bridge(SHOW)
    _, running = read_config(bridge)
    edit_by_hand(bridge, "pixels = 2", "pixels = 0")
    edited_at = bridge.path.stat().st_mtime_ns / 1e9
    assert bridge.status()["config"] == {"tag": running, "edited": True, "edited_at": edited_at}
    [fault] = change(bridge, "POST", f"{CONFIG}/reload", expect=422)["faults"]
    assert read_config(bridge)[0].split("\n")[fault["line"] - 1] == "pixels = 0"

    edit_by_hand(bridge, "pixels = 0", "pixels = 5")
    edit_by_hand(bridge, "out.bin", "new.bin")
    change(bridge, "POST", f"{CONFIG}/reload", None, {"If-Match": running}, expect=412)
    assert change(bridge, "POST", f"{CONFIG}/reload")["undo"] == 1
    bridge.wait_for_frame(bytes(15), "new.bin")
    assert bridge.status()["config"] == {"tag": read_config(bridge)[1], "edited": False}
    restore(bridge, 1)  # what ran before may come back, though a PUT could not name its file
    bridge.wait_for_frame(bytes(6))

    bridge.path.unlink()
    assert bridge.status()["config"]["edited"]


def test_undoing_a_save_keeps_the_hand_edit_that_it_was_made_on(start_bridge):
    bridge = start_bridge(SHOW)
    edit_by_hand(bridge, "pixels = 2", "pixels = 3")
    assert set_pixels(bridge, 4)["undo"] == 2
    edit_by_hand(bridge, "pixels = 4", "pixels = 0")
    assert set_pixels(bridge, 5)["undo"] == 3
    assert history(bridge) == [
        (3, "api", pixels_went(4, 5)),
        (2, "api", pixels_went(3, 4)),
        (1, "file", pixels_went(2, 3)),
    ]


def test_a_state_folder_that_cannot_be_written_stops_neither_a_save_nor_its_undoing(start_bridge, tmp_path):
    (tmp_path / "state").write_text("not a folder")
    bridge = start_bridge(SHOW, env={"XDG_STATE_HOME": str(tmp_path / "state")})
    before = bridge.path.read_text()
    restore(bridge, set_pixels(bridge, 3)["undo"])
    assert bridge.path.read_text() == before
    assert "only until a restart" in get_json(bridge, HISTORY)["warning"]
    assert bridge.logged("history cannot be written") == 1


def test_a_dashboard_address_that_cannot_be_had_is_refused(start_bridge):
    bridge = start_bridge(SHOW)
    first, [second] = bridge.ports["web"], free_ports(1)
    before = bridge.path.read_text()
    with socket.create_server(("127.0.0.1", second)):
        for key, value, words in (
            ("port", second, "taken by another program"),
            ("port", 6000, "browsers refuse"),
            ("host", "203.0.113.9", "not one of this controller's addresses"),
            ("host", "224.0.0.1", "not one of this controller's addresses"),
        ):
            answer = set_key(bridge, ["web", key], value, expect=409)
            assert words in answer["error"]
            assert answer["faults"][0]["path"] == ["web", key]
    assert bridge.path.read_text() == before

    undo = set_key(bridge, ["web", "port"], second)["undo"]
    bridge.ports["web"] = second
    wait_until(lambda: f"dashboard on port {second}" in bridge.log)
    with socket.create_server(("127.0.0.1", first)):
        restore(bridge, undo, expect=409)
    restore(bridge, undo)


def test_a_reload_that_fails_or_changes_nothing_adds_no_entry(start_bridge):
    bridge = start_bridge(SHOW)
    bridge.reload(bridge.path.read_text())
    edit_by_hand(bridge, "[[strip]]", "[[strip]")
    bridge.process.send_signal(signal.SIGHUP)
    wait_until(lambda: bridge.problem("reload_failed"))
    assert history(bridge) == []


def test_an_import_is_a_file_edit_whether_the_service_runs_or_not(start_bridge, tmp_path):
    def import_into(path, nodes):
        show = write_show(tmp_path / f"show-{nodes}", model("eaves", nodes=nodes))
        assert pixelspan("import-xlights", show, "--controller", "Pi", "--into", path).returncode == 0

    state = {"XDG_STATE_HOME": str(tmp_path / "new-state")}
    bridge = start_bridge(one_strip(), env=state)
    before = bridge.path.read_text()
    bridge.stop()
    import_into(bridge.path, 10)
    bridge = start_bridge(bridge.path.read_text(), env=state)
    import_into(bridge.path, 12)
    change(bridge, "POST", f"{CONFIG}/reload")
    assert [entry[:2] for entry in history(bridge)] == [(2, "file"), (1, "file")]
    restore(bridge, 1)
    assert bridge.path.read_text() == before


def test_an_upload_from_xlights_can_be_undone(start_bridge):
    [port] = free_ports(1)
    bridge = start_bridge(f'{one_strip()}[xlights]\nupload_from = ["127.0.0.1"]\nport = {port}\n')
    before = bridge.path.read_text()
    Xlights(port).upload_output({1: [virtual_string("eaves", 0, 7)]})
    assert [entry[:2] for entry in history(bridge)] == [(1, "xlights")]
    restore(bridge, 1)
    assert bridge.path.read_text() == before
