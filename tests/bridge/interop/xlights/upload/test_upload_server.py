"""Uploads to the running service, in xLights' recorded requests with other layouts in them."""

import socket
import tomllib
from contextlib import ExitStack

import pytest

from tests.support.bridge import free_ports, one_strip, wait_until
from tests.support.xlights import STRINGS_ROUTE, Xlights, strings_body, universes, virtual_string

TWO_PIXELS = {1: [virtual_string("eaves", 1000, 2, colorOrder="GRB", nullNodes=1)]}


def config(port, output="", allowed='["127.0.0.1"]'):
    return f"{one_strip(output=output)}\n[xlights]\nupload_from = {allowed}\nport = {port}\n"


@pytest.fixture
def start(start_bridge):
    def start_with_uploads(output=""):
        (port,) = free_ports(1)
        return start_bridge(config(port, output)), Xlights(port)

    return start_with_uploads


def shows(bridge, send, wanted):
    wait_until(lambda: send() or bridge.last_frame() == bytes(wanted), lambda: f"{bridge.last_frame()}\n{bridge.log}")


def test_an_upload_is_live_at_once_and_saved(start):
    bridge, xlights = start("max_amps = 9  # the fuse")
    assert xlights.upload_output(TWO_PIXELS) == 200
    shows(bridge, lambda: bridge.send_ddp(1000, [1, 2, 3, 4, 5, 6]), [0, 0, 0, 2, 1, 3, 5, 4, 6])

    assert xlights.upload_input(universes(7, 2, 3, 1001)) == 200
    shows(bridge, lambda: bridge.send_sacn(7, [7, 8, 9]) or bridge.send_sacn(8, [1, 0, 2]), [0, 0, 0, 8, 7, 9, 0, 1, 2])
    saved = bridge.path.read_text()
    assert "max_amps = 9  # the fuse" in saved
    assert tomllib.loads(saved)["strip"][0]["sacn"] == {"universe": 7, "channel": 1, "size": 3}

    assert xlights.request("GET", "/")[0] == 302
    assert xlights.last_headers["Location"] == f"{bridge.url}/"

    stamp = bridge.path.stat().st_mtime_ns
    assert xlights.upload_output(TWO_PIXELS) == 200
    assert bridge.path.stat().st_mtime_ns == stamp

    assert xlights.upload_input() == 200
    shows(bridge, lambda: bridge.send_ddp(1000, [9] * 6), [0, 0, 0] + [9] * 6)


def with_order_unset(xlights, name, nodes):
    """The string that xLights uploads without Full Control: it copies the order from any of that name that we list."""
    (group,) = xlights.get_json(STRINGS_ROUTE)["channelOutputs"]
    listed = {each["description"]: each["colorOrder"] for port in group["outputs"] for each in port["virtualStrings"]}
    return {1: [virtual_string(name, 0, 2, colorOrder=listed.get(name, nodes))]}


def test_a_model_goes_from_rgb_nodes_to_rgbw_and_back(start):
    bridge, xlights = start()
    for nodes in ("RGB", "RGBW", "RGB"):
        assert xlights.upload_output(with_order_unset(xlights, "eaves", nodes)) == 200
        shows(bridge, lambda: bridge.send_ddp(0, range(1, 9)), range(1, 2 * len(nodes) + 1))


def test_a_long_port_is_taken_at_the_rate_that_fits(start):
    bridge, xlights = start()
    assert xlights.upload_output({1: [virtual_string("long", 0, 1000)]}) == 200
    assert 'Set fps = 30 on "out"' in wait_until(lambda: bridge.problem("upload_adjusted"))
    wait_until(lambda: bridge.send_ddp(2997, [1, 2, 3]) or bridge.last_frame() == bytes(2997) + b"\1\2\3")


def test_pixels_over_a_fixtures_offset_are_refused_with_the_reason(start_bridge):
    (port,) = free_ports(1)
    fog = '[[output]]\nname = "dmx-1"\ndriver = "virtual"\n[[fixture]]\nname = "fog"\noutput = "dmx-1"\nchannels = 1\n'
    bridge = start_bridge(f"{config(port)}{fog}ddp.offset = 30\n")
    before = bridge.path.read_text()
    assert Xlights(port).upload_output({1: [virtual_string("roof", 0, 20)]}) == 422
    assert 'the data of strip "roof"' in wait_until(lambda: bridge.problem("upload_refused"))
    assert bridge.path.read_text() == before


def test_uploaded_inputs_do_not_come_back_over_a_later_change_of_the_config(start):
    bridge, xlights = start()
    assert xlights.upload_input(universes(7, 1, 6, 1001)) == xlights.upload_output(TWO_PIXELS) == 200
    bridge.reload(bridge.path.read_text().replace("universe = 7", "universe = 8"))
    assert xlights.upload_output(TWO_PIXELS) == 200
    assert tomllib.loads(bridge.path.read_text())["strip"][0]["sacn"]["universe"] == 8


def test_xlights_is_told_the_name(start_bridge):
    (port,) = free_ports(1)
    bridge = start_bridge(config(port))
    assert Xlights(port).get_json("/api/system/info")["HostName"] == socket.gethostname()
    bridge.reload(f'name = "Porch"\n{config(port)}')
    assert Xlights(port).get_json("/api/system/info")["HostName"] == "Porch"


def test_uploads_follow_the_listed_ports_through_a_rename_and_a_reload(start):
    bridge, xlights = start("xlights_ports = [9, 2]")
    ports = {2: [virtual_string("door", 0, 1)], 9: [virtual_string("eaves", 3, 1)]}
    assert xlights.upload_output(ports) == 200
    shows(bridge, lambda: bridge.send_ddp(0, [1, 2, 3, 4, 5, 6]), [4, 5, 6, 1, 2, 3])

    name = tomllib.loads(text := bridge.path.read_text())["output"][0]["name"]
    bridge.reload(text.replace(f'"{name}"', '"port-5"').replace("[9, 2]", "[2, 9]"))
    wait_until(lambda: bridge.status()["outputs"][0]["name"] == "port-5")
    assert xlights.upload_output(ports) == 200
    shows(bridge, lambda: bridge.send_ddp(0, [1, 2, 3, 4, 5, 6]), [1, 2, 3, 4, 5, 6])
    assert xlights.upload_output({5: ports[2]}) == 422
    assert "Add 5 to an output's xlights_ports" in wait_until(lambda: bridge.problem("upload_refused"))


def test_strings_that_outgrow_the_universes_wait_for_the_new_inputs(start):
    bridge, xlights = start()
    assert xlights.upload_input(universes(1, 1, 3, 1001)) == 200
    assert xlights.upload_output(TWO_PIXELS) == 422
    assert "Upload Input" in wait_until(lambda: bridge.problem("upload_refused"))
    assert xlights.upload_input(universes(1, 1, 6, 1001)) == 200
    shows(bridge, lambda: bridge.send_sacn(1, [1, 2, 3, 4, 5, 6]), [0, 0, 0, 2, 1, 3, 5, 4, 6])
    wait_until(lambda: not bridge.problem("upload_refused"))


def test_a_refusal_shows_as_a_problem_until_the_next_good_upload(start):
    bridge, xlights = start()
    before = bridge.path.read_text()
    assert xlights.upload_output({1: [virtual_string("long", 0, 1600, groupCount=3)]}) == 422
    assert "not a multiple of its group count" in wait_until(lambda: bridge.problem("upload_refused"))
    assert xlights.upload_output({2: TWO_PIXELS[1]}) == 422
    assert xlights.upload_input() == 200
    wait_until(lambda: '"port-2"' in bridge.problem("upload_refused"))
    assert bridge.path.read_text() == before
    shows(bridge, lambda: bridge.send_sacn(1, [1, 2, 3, 4, 5, 6]), [1, 2, 3, 4, 5, 6])

    assert xlights.upload_output({1: [virtual_string("relays", 0, 4, colorOrder="W")]}) == 200
    wait_until(lambda: not bridge.problem("upload_refused"))
    assert '"relays"' in wait_until(lambda: bridge.problem("upload_adjusted"))


def test_only_xlights_at_an_allowed_address_may_upload(start):
    bridge, xlights = start()
    before, body = bridge.path.read_text(), strings_body(TWO_PIXELS)
    stranger = Xlights(xlights.port, "127.0.0.2")
    assert stranger.request("GET", STRINGS_ROUTE)[0] == 403
    assert stranger.request("POST", STRINGS_ROUTE, body, {"X-Forwarded-For": "127.0.0.1"})[0] == 403
    assert "127.0.0.2" in wait_until(lambda: bridge.problem("upload_refused"))

    rebound = {"Host": "lights.example.com"}
    for headers in ({"Origin": "http://example.com"}, {"Origin": "null"}, {"Sec-Fetch-Site": "cross-site"}, rebound):
        assert xlights.request("POST", STRINGS_ROUTE, body, headers)[0] == 403
    assert xlights.request("GET", STRINGS_ROUTE, headers=rebound)[0] == 403
    assert xlights.request("POST", STRINGS_ROUTE, body, {"Content-Type": "text/plain"})[0] == 415
    assert xlights.request("POST", STRINGS_ROUTE, b"", {"Content-Length": str(2**30)})[0] == 413
    assert xlights.request("POST", STRINGS_ROUTE, body[:100])[0] == 422
    assert xlights.request("GET", "/api/config")[0] == 404
    assert bridge.path.read_text() == before

    bridge.reload(config(xlights.port, allowed='["127.0.0.2/31"]'))
    assert xlights.request("POST", STRINGS_ROUTE, body)[0] == 403
    assert stranger.upload_output(TWO_PIXELS) == 200


def test_an_upload_cannot_raise_the_current_limit(start):
    bridge, xlights = start('chip = "ws2812e"\nmax_amps = 5')
    outputs = tomllib.loads(bridge.path.read_text())["output"]
    name = 'x"\n[[output]]\nmax_amps = 99\n#'
    assert xlights.upload_output({1: [virtual_string(name, 0, 300, max_amps=99, ma_per_channel=0.01)]}) == 200
    assert tomllib.loads(bridge.path.read_text())["output"] == outputs
    wait_until(lambda: bridge.send_ddp(0, [255] * 900) or min(bridge.last_frame() or b"\0") >= 80)
    assert len(bridge.last_frame()) == 900
    assert max(max(frame.data) for frame in bridge.frames()) <= 84


@pytest.mark.parametrize("options", [{"groupCount": 10}, {"colorOrder": "GRBW"}, {"brightness": 500, "gamma": "0.01"}])
def test_no_option_of_a_string_gets_round_the_current_limit(start, options):
    bridge, xlights = start("max_amps = 2\nma_per_channel = 20")
    assert xlights.upload_output({1: [virtual_string("eaves", 0, 300, **options)]}) == 200
    wait_until(lambda: bridge.send_ddp(0, [255] * 1200) or min(bridge.last_frame() or b"\0"))
    assert max(sum(frame.data) for frame in bridge.frames()) / 255 * 0.020 < 2


def test_pixels_that_an_upload_cuts_off_go_dark_rather_than_draw_uncounted(start):
    bridge, xlights = start()
    assert xlights.upload_output({1: [virtual_string("eaves", 0, 10)]}) == 200
    shows(bridge, lambda: bridge.send_ddp(0, [255] * 30), [255] * 30)
    assert xlights.upload_output({1: [virtual_string("eaves", 0, 4)]}) == 200
    shows(bridge, lambda: bridge.send_ddp(0, [255] * 30), [255] * 12)
    assert [frame.data for frame in bridge.frames() if len(frame.data) == 30][-1] == bytes(30)


def test_idle_connections_do_not_lock_xlights_out(start):
    _, xlights = start()
    with ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", xlights.port), 20, ("127.0.0.2", 0)))
            for _ in range(80)
        ]
        assert xlights.upload_output(TWO_PIXELS) == 200
        assert idle[0].recv(1) == b""


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_the_port_is_open_only_while_someone_may_upload_and_is_retried_if_taken(start_bridge):
    (port,) = free_ports(1)
    bridge = start_bridge(config(port, allowed="[]"))
    assert not is_open(port)
    with socket.create_server(("127.0.0.1", port)):
        bridge.reload(config(port))
        assert str(port) in wait_until(lambda: bridge.problem("upload_port"))
    wait_until(lambda: not bridge.problem("upload_port"))
    assert Xlights(port).upload_output(TWO_PIXELS) == 200
    bridge.reload(config(port, allowed="[]"))
    wait_until(lambda: not is_open(port))
