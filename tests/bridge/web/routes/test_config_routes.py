import re
import signal
import tomllib
from concurrent.futures import ThreadPoolExecutor

from pixelspan.files import replacing, state_name
from tests.support.bridge import TOKEN, free_ports, one_strip, wait_until
from tests.support.web import OWNER, change, get_json, read_config

CONFIG = "/api/config"
SHOW = one_strip("pixels = 2  # counted\nsacn = { universe = 1 }", top="# Our house")


def longer(text, pixels=3):
    return text.replace("pixels = 2", f"pixels = {pixels}")


def test_a_put_applies_and_saves_and_keeps_the_token(start_bridge):
    bridge = start_bridge(SHOW)
    before = bridge.path.read_text()
    text, _ = read_config(bridge)
    assert "token" not in text
    assert change(bridge, "PUT", CONFIG, longer(text)) == {"applied": True, "saved": True, "undo": 1, "notes": []}
    bridge.wait_for_frame(bytes(9))
    assert bridge.path.read_text() == longer(before)
    assert bridge.path.with_name("show.toml.bak").read_text() == before

    [fault] = change(bridge, "PUT", CONFIG, before.replace(TOKEN, "not-allowed"), expect=422)["faults"]
    assert fault["path"] == ["web", "token"]
    change(bridge, "PUT", CONFIG, before)
    assert bridge.path.read_text() == before
    for encoding in ("utf-8-sig", "utf-16"):
        change(bridge, "PUT", CONFIG, longer(text, 4).replace("\n", "\r\n").encode(encoding))
        assert bridge.path.read_text() == longer(before, 4)


def test_a_bad_config_gets_every_fault_with_its_place_and_changes_nothing(start_bridge):
    bridge = start_bridge(SHOW)
    before = bridge.path.read_text()
    text, _ = read_config(bridge)
    bad = longer(text, 0).replace('driver = "file"', 'driver = "file"\nchpi = "ws2811"') + f'\n["{TOKEN}"]\n'
    answer = change(bridge, "PUT", CONFIG, bad, expect=422)
    lines = {tuple(fault["path"]): bad.split("\n")[fault["line"] - 1] for fault in answer["faults"]}
    assert len(lines) == 3
    assert lines["strip", 0, "pixels"].startswith("pixels = 0")
    assert lines["output", 0, "chpi"].startswith("chpi")
    assert TOKEN not in str(answer)

    [fault] = change(bridge, "PUT", CONFIG, "fps = 1\nfps = = 2\n", expect=422)["faults"]
    assert fault["line"] == 2
    for junk in (b"", b"\0\1\2\3\0\0\0", b"a = " + b"[" * 5000, b"web = 1", b"[[web]]\n", b"output = [1]"):
        assert change(bridge, "PUT", CONFIG, junk, expect=422)["faults"]
    change(bridge, "PUT", CONFIG, b"#" * (4 * 2**20 + 1), expect=413)
    assert bridge.path.read_text() == before
    assert bridge.status()["strips"][0]["pixels"] == 2


def test_two_editors_cannot_overwrite_each_other(start_bridge):
    bridge = start_bridge(SHOW)
    text, tag = read_config(bridge)

    def save(pixels):
        return bridge.request("PUT", CONFIG, longer(text, pixels), OWNER | {"If-Match": tag})

    with ThreadPoolExecutor() as pool:
        responses = sorted(pool.map(save, (3, 4, 5)), key=lambda response: response.status)
    assert [response.status for response in responses] == [200, 412, 412]
    text, tag = read_config(bridge)
    assert responses[0].headers["ETag"] == tag

    bridge.path.write_text(f"# edited over SSH\n{bridge.path.read_text()}")
    change(bridge, "PUT", CONFIG, text, {"If-Match": tag}, expect=412)
    change(bridge, "PATCH", CONFIG, {"edits": []}, {"If-Match": tag}, expect=412)
    change(bridge, "PUT", CONFIG, text, {"If-Match": "*"})


def test_a_config_sent_over_http_names_no_new_file_or_foreign_device(start_bridge, tmp_path):
    precious = tmp_path / "precious"
    precious.write_text("keep")
    bridge = start_bridge(SHOW)
    text, _ = read_config(bridge)
    old = 'driver = "file"\npath = "out.bin"'
    for bad, path in (
        (text.replace("out.bin", "precious"), ["output", 0, "path"]),
        (text.replace('path = "out.bin"', 'PATH = "precious"'), ["output", 0, "path"]),
        (text.replace(old, f'driver = "pio"\ndevice = "{precious}"'), ["output", 0, "device"]),
        (text.replace(old, f'driver = "adalight"\ndevice = "/dev/ttyUSB0/../..{precious}"'), ["output", 0, "device"]),
        (text.replace(old, 'driver = "pio"\ndevice = "out.bin"'), ["output", 0, "device"]),
        (f'{text}\n[playback]\nfile = "out.bin"', ["playback", "file"]),
    ):
        faults = change(bridge, "PUT", CONFIG, longer(bad, 0), expect=422)["faults"]
        assert (faults[0]["path"], "over HTTP" in faults[0]["message"]) == (path, True)
        assert ["strip", 0, "pixels"] in [fault["path"] for fault in faults]
    change(bridge, "PATCH", CONFIG, {"edits": [{"path": ["output", 0, "path"], "value": "precious"}]}, expect=422)
    assert precious.read_text() == "keep"
    change(bridge, "PUT", CONFIG, text.replace(old, 'driver = "spi"\ndevice = "/dev/spidev97.9"'))


def test_a_patch_keeps_comments_and_cannot_reach_the_token(start_bridge):
    bridge = start_bridge(SHOW)
    before = bridge.path.read_text()
    edits = [{"path": ["strip", 0, "pixels"], "value": 3}, {"path": ["web", "token"], "value": "mine"}]
    change(bridge, "PATCH", CONFIG, {"edits": edits}, expect=422)
    change(bridge, "PATCH", CONFIG, {"edits": [edits[0], {"path": ["web", "token"], "value": None}]})
    assert bridge.path.read_text() == longer(before)
    for bad in ("[", "[" * 100_000, {"edits": 1}, {"edits": [{"path": ["strip", 7, "pixels"], "value": 1}]}):
        assert change(bridge, "PATCH", CONFIG, bad, expect=400)["error"]


def test_the_form_has_the_files_values_and_a_field_for_each_key(start_bridge):
    bridge = start_bridge(SHOW.replace("pixels", "Pixels"))
    form = get_json(bridge, f"{CONFIG}/form")
    assert form["values"]["strip"][0]["pixels"] == 2
    assert "token" not in {*form["values"]["web"], *form["fields"]["web"]["fields"]}
    strip = form["fields"]["strip"]["fields"]
    kinds = [strip[key]["kind"] for key in ("name", "pixels", "sacn", "reverse", "balance", "order")]
    assert kinds == ["text", "number", "table", "switch", "list", "text"]
    assert "follow" in form["fields"]["clock"]["choices"]


def test_a_file_broken_by_hand_can_be_mended_over_http(start_bridge):
    bridge = start_bridge(SHOW)
    bridge.path.write_text(bridge.path.read_text().replace("[[strip]]", "[[strip]"))
    text, tag = read_config(bridge)
    assert "[[strip]\n" in text
    assert TOKEN not in text
    assert [bridge.request("GET", route).status for route in (CONFIG, f"{CONFIG}/form")] == [401, 401]
    assert bridge.request("GET", f"{CONFIG}/form", headers=OWNER).status == 422
    change(bridge, "PUT", CONFIG, text.replace("[[strip]", "[[strip]]"), {"If-Match": tag})
    assert tomllib.loads(bridge.path.read_text())["web"]["token"] == TOKEN


def test_the_request_that_moves_the_web_port_is_still_answered(start_bridge):
    bridge = start_bridge(SHOW)
    [port] = free_ports(1)
    change(bridge, "PATCH", CONFIG, {"edits": [{"path": ["web", "port"], "value": port}]})
    bridge.ports["web"] = port

    def answers():
        try:
            return bridge.request("GET", "/healthz").status == 200
        except ConnectionError:
            return False

    wait_until(answers)


def test_what_is_read_can_be_put_back_and_leaves_the_file_as_it_was(start_bridge):
    bridge = start_bridge(SHOW)
    before = bridge.path.read_text()
    keys = f"port = {bridge.ports['web']}", 'host = "127.0.0.1"', "mdns = false"
    rest = re.sub(r"\[web\]\n(.+\n)+", "", before)
    for spelled in (
        before.replace(f'token = "{TOKEN}"', f"  Token   = '{TOKEN}' # ask Dad"),
        before.replace(f'"{TOKEN}"', f'"""\n{TOKEN}"""\n# {TOKEN}\n# in the drawer'),
        f'web = {{ {", ".join(keys)}, token = "{TOKEN}" }}  # ours\n{rest}',
        "".join(f"web.{key}\n" for key in keys) + f'"web"."token" = "{TOKEN}"  # ours\n{rest}',
    ):
        bridge.path.write_text(spelled)
        text, tag = read_config(bridge)
        assert TOKEN not in text + str(get_json(bridge, f"{CONFIG}/form"))
        change(bridge, "PUT", CONFIG, text, {"If-Match": tag})
        assert bridge.path.read_text() == spelled
        change(bridge, "PUT", CONFIG, longer(text), {"If-Match": tag})
        assert re.findall("#.*", bridge.path.read_text()) == re.findall("#.*", spelled)


def test_mending_a_broken_file_keeps_the_lines_that_were_masked(start_bridge):
    comments = "# The token is in the drawer\n# The token is not for guests\n# Lights from C:\\xa1\\show"
    bridge = start_bridge(f"{comments}\n{SHOW}".replace('name = "strip"', 'name = "token booth"'))
    before = bridge.path.read_text().replace(f'"{TOKEN}"', f'"{TOKEN}"  # ask Dad')
    bridge.path.write_text(before.replace("[[strip]]", "[[strip]"))
    text, _ = read_config(bridge)
    change(bridge, "PUT", CONFIG, text.replace("[[strip]", "[[strip]]"))
    assert bridge.path.read_text() == before


def test_a_new_token_that_broke_the_file_is_not_shown(start_bridge):
    bridge = start_bridge(SHOW)
    before = bridge.path.read_text()
    for typed in ('=\n"NEW"', "= \n\n  NEW", '\n= "NEW"', '= "our-\nNEW"', '= [\n"NEW"', "= NEW", "= \u201cNEW\u201d"):
        bridge.path.write_text(before.replace(f'= "{TOKEN}"', typed.replace("NEW", "next-years-secret")))
        refusals = bridge.log.count("not reloaded")
        bridge.process.send_signal(signal.SIGHUP)
        wait_until(lambda refusals=refusals: bridge.log.count("not reloaded") > refusals)
        assert bridge.problem("reload_failed")
        for route in (CONFIG, f"{CONFIG}/form", "/api/status"):
            assert b"years-secret" not in bridge.request("GET", route).content, (typed, route)
        assert 'host = "127.0.0.1"' in read_config(bridge)[0]
    assert "years-secret" not in bridge.log


def test_a_program_gets_just_what_it_asks_for_and_the_page_moves_only_what_it_names(start_bridge):
    fixtures = "".join(
        f'[[fixture]]\nname = "f{size}"\noutput = "out"\nchannels = {size}\nddp.offset = {size}0\n'
        for size in (8, 4, 2)
    )
    bridge = start_bridge(f'[[output]]\nname = "out"\ndriver = "virtual"\n{fixtures}')
    before, remove_first = bridge.path.read_text(), {"edits": [{"path": ["fixture", 0], "value": None}]}
    for query, headers, addresses, note in (
        ("", {}, [1, 5], "this moves it from 9 to 1"),
        ("?keep=1", {}, [9, 13], "stays at address 9"),
        ("", {"Origin": bridge.url}, [9, 13], "stays at address 9"),
    ):
        answer = change(bridge, "PATCH", CONFIG + query, remove_first, headers)
        assert [each["address"] for each in get_json(bridge, "/api/rig")["fixtures"]] == addresses
        assert note in answer["notes"][0]
        change(bridge, "POST", f"{CONFIG}/history/{answer['undo']}/restore")
    assert len(change(bridge, "PATCH", f"{CONFIG}?ask=1", remove_first, expect=409)["risks"]) == 2
    change(bridge, "PATCH", f"{CONFIG}?ask=yes", remove_first, expect=400)
    assert bridge.path.read_text() == before


def test_a_hand_edit_that_would_move_a_fixture_waits_until_that_is_named_or_accepted(start_bridge):
    bridge = start_bridge(f'{SHOW}[[fixture]]\nname = "fog"\noutput = "out"\nchannels = 1\nddp = {{}}\n')
    before = bridge.path.read_text()
    bridge.reload(longer(before))
    assert 'fixture "fog": address: this moves it from 7 to 10' in bridge.problem("reload_failed")
    change(bridge, "POST", f"{CONFIG}/reload", expect=409)
    change(bridge, "POST", f"{CONFIG}/reload?accept=1")
    assert bridge.path.read_text() == longer(before)
    bridge.reload(before.replace("channels = 1", "channels = 1\naddress = 7"))
    assert (bridge.problem("reload_failed"), get_json(bridge, "/api/rig")["fixtures"][0]["address"]) == (None, 7)


def test_a_file_with_a_bom_crlf_or_other_letter_case_is_read_and_saved_like_a_clean_one(start_bridge):
    bridge = start_bridge(SHOW)
    clean, (shown, tag) = bridge.path.read_text(), read_config(bridge)
    edits = {"edits": [{"path": ["strip", 0, "pixels"], "value": 3}, {"path": ["strip", 0, "gamma"], "value": 2}]}
    change(bridge, "PATCH", CONFIG, edits)
    saved = bridge.path.read_bytes()
    for encoding in ("utf-8-sig", "utf-16"):
        bridge.path.write_bytes(clean.replace("\n", "\r\n").encode(encoding))
        assert read_config(bridge) == (shown, tag)
        change(bridge, "PATCH", CONFIG, edits, {"If-Match": tag})
        assert bridge.path.read_bytes() == saved

    bridge.path.write_text(re.sub(r"(?m)^[\w\[]+", lambda key: key[0].upper(), clean))
    assert TOKEN not in read_config(bridge)[0]
    change(bridge, "PATCH", CONFIG, edits)
    assert "PIXELS = 3  # counted" in bridge.path.read_text()
    assert bridge.path.read_text().lower() == saved.decode().lower()


def test_a_start_sweeps_what_killed_saves_left_behind_and_nothing_else(start_bridge, tmp_path):
    state = tmp_path / "state"
    left = [tmp_path / "show.toml", tmp_path / "show.toml.bak", state / "token", state / "master-1"]
    for kind in ("history", "peers", "named", "last-good-maps"):
        left.append(state / state_name(kind, tmp_path / "show.toml") / "1.json")
        left[-1].parent.mkdir(parents=True)
    left = [path.with_name(f".{path.name}.a1b2_c3d.tmp") for path in left]
    kept = [tmp_path / ".notes.txt.a1b2_c3d.tmp", tmp_path / "show.toml.tmp"]
    for path in left + kept:
        path.touch()
    with replacing(state / "of-another-service") as file:
        start_bridge(SHOW, env={"STATE_DIRECTORY": str(state)})
        file.write(b"whole")
    assert [path for path in left + kept if path.exists()] == kept
    assert (state / "of-another-service").read_bytes() == b"whole"
