"""Pairing, what a member may do, and what others may not."""

import http.server
import io
import json
import os
import select
import shutil
import socket
import threading
import zipfile
from pathlib import Path

from zeroconf import DNSOutgoing, ServiceInfo

from pixelspan.files import state_folder, state_name
from tests.support.bridge import TOKEN, free_ports, one_strip, wait_until
from tests.support.network import SENDER_ADDRESS
from tests.support.repeating import repeating
from tests.support.web import OWNER, change, get_json
from tests.support.yard import address_of, folder_of, forwarding, members, pair, restart, wait_for_members

ROOF_TOKEN = "the-token-of-the-roof"
HTTP = "_http._tcp.local."
NO_MEMBER = {"member": False, "state": "ok", "problem": None}


def test_one_pairing_joins_all_both_ways_and_one_master_sets_them(trio, start_bridge):
    porch, roof, tree = trio
    seen = members(tree)["roof"]
    assert (seen["address"], seen["version"], seen["member"]) == (address_of(roof), roof.status()["version"], True)
    assert "state" in seen and "problem" in seen
    answer = change(roof, "PUT", "/api/master", {"brightness": 40, "everywhere": True})
    assert (answer["brightness"], answer["missed"]) == (40, [])
    assert [pi.status()["master"]["brightness"] for pi in trio] == [40] * 3
    assert tree.status()["master_set_by"] == "the Pi roof"
    change(roof, "PUT", "/api/master", {"brightness": 70})
    change(roof, "PUT", "/api/master", {"everywhere": True}, expect=400)
    change(roof, "PUT", "/api/master", {"on": True, "everywhere": "yes"}, expect=400)
    assert tree.status()["master"]["brightness"] == 40

    porch.stop()
    missed = change(tree, "PUT", "/api/master", {"on": False, "everywhere": True})["missed"]
    assert ([each["name"] for each in missed], roof.status()["master"]["on"]) == (["porch"], False)
    roof = restart(start_bridge, roof)
    assert members(roof)["porch"]["state"] == "absent"
    assert get_json(roof, f"/api/peers/{members(roof)['tree']['id']}/status")["name"] == "tree"
    assert "paired" in [event["code"] for event in get_json(tree, "/api/events")["events"]]


def test_no_token_or_key_is_sent_or_shown_and_a_recording_is_of_no_use(start_pi, start_bridge):
    porch = start_pi("porch")
    roof = start_pi("roof", f'[web]\ntoken = "{ROOF_TOKEN}"\n[mqtt]\npassword = "the-brokers-password"')
    owner = {"Authorization": f"Bearer {ROOF_TOKEN}"}

    def replay_all():
        change(roof, "PUT", "/api/master", {"on": True}, owner)
        for sent in requests:
            with socket.create_connection(("127.0.0.1", roof.ports["web"])) as connection:
                connection.sendall(sent)
                is_start = sent.startswith(b"POST /api/peers/pairing ")
                assert connection.recv(12).endswith((b"200",) if is_start else (b"403", b"409"))
        assert roof.status()["master"]["on"]

    with forwarding(("127.0.0.1", roof.ports["web"])) as (port, recorded):
        assert "not the token" in pair(porch, None, f"127.0.0.1:{port}", TOKEN, expect=403)["error"]
        assert members(porch) == members(roof) == {}
        pair(porch, None, f"http://localhost:{port}/#overview", ROOF_TOKEN)
        change(porch, "PUT", "/api/master", {"on": False, "everywhere": True})
        assert not roof.status()["master"]["on"]
        (copy,) = wait_until(lambda: list(folder_of(porch).glob("config-*.zip")))
    requests = [bytes(sent) for sent, received in recorded if received]
    replay_all()

    files = [folder_of(pi) / "members.json" for pi in (porch, roof)]
    assert {file.stat().st_mode & 0o777 for file in files} == {0o600}
    keys = [json.loads(file.read_text())["private_key"] for file in files]
    backup = zipfile.ZipFile(io.BytesIO(porch.request("GET", "/api/backup", headers=OWNER).content))
    routes = ("peers", "status", "log", "events", "config/history")
    everything = b"".join(
        [
            *(side for both in recorded for side in both),
            *(porch.request("GET", f"/api/{route}", headers=OWNER).content for route in routes),
            *map(backup.read, backup.namelist()),
            copy.read_bytes(),
            (porch.log + roof.log).encode(),
        ]
    )
    assert b'name = "roof"' in copy.read_bytes()
    for secret in (ROOF_TOKEN, TOKEN, "the-brokers-password", *keys):
        assert secret.encode() not in everything
    assert not any(bytes.fromhex(key) in everything for key in keys)
    assert ROOF_TOKEN not in files[0].read_text()
    roof = restart(start_bridge, roof)
    replay_all()


def test_a_member_reaches_only_the_listed_routes_and_changes_need_a_token(start_pi):
    porch, roof = start_pi("porch"), start_pi("roof")
    through = f"/api/peers/{pair(porch, roof)['id']}"
    assert porch.request("PUT", f"{through}/master", '{"on": false}').status == 401
    assert change(porch, "PUT", f"{through}/test", {"pattern": "blink", "color": [9, 0, 0]})["test"]["sent"]
    pictures = set()
    wait_until(lambda: pictures.add(get_json(roof, "/api/preview")["strips"][0]["colors"]) or len(pictures) == 2)
    assert pictures == {"090000" * 2, "000000" * 2}
    change(porch, "PUT", f"{through}/test", {"pattern": "solid", "color": [0, 7, 0]})
    wait_until(lambda: members(porch)["roof"]["picture"] == ["000700" * 2])
    assert "brightness" in change(porch, "PUT", f"{through}/master", {"brightness": 400}, expect=400)["error"]
    for method, route in [("GET", "log"), ("GET", "backup"), ("GET", "status/../log"), ("POST", "peers")]:
        change(porch, method, f"{through}/{route}", expect=403)
    change(porch, "GET", f"/api/peers/{'0' * 20}/status", expect=404)
    assert roof.request("POST", "/api/peers/message", b"x" * 100).status == 403
    own = {"Pixelspan-From": get_json(porch, "/api/peers")["self"]["id"]}
    assert roof.request("POST", "/api/peers/message", bytes(100), own).status == 403
    assert roof.request("POST", "/api/peers/pairing", b"A" + b"\xff" * 32).status == 400


def test_removal_ends_its_rights_even_if_it_is_off_and_it_can_be_paired_again(trio, start_bridge):
    porch, roof, tree = trio
    tree.stop()
    change(roof, "DELETE", "/api/peers/shed", expect=404)
    change(roof, "DELETE", "/api/peers/tree")
    assert (list(members(porch)), list(members(roof))) == (["roof"], ["porch"])
    tree = restart(start_bridge, tree)
    assert len(change(tree, "PUT", "/api/master", {"on": False, "everywhere": True})["missed"]) == 2
    assert porch.status()["master"]["on"] and roof.status()["master"]["on"]
    assert "not paired with this Pi" in members(tree)["roof"]["problem"]

    change(tree, "DELETE", "/api/peers/porch")
    statuses = set()
    with repeating(lambda: statuses.add(tree.request("GET", "/api/peers?heard=0").status), 0.05):  # as its page does
        pair(tree, porch)
    assert statuses <= {200}
    for pi, others in ((porch, ("roof", "tree")), (roof, ("porch", "tree")), (tree, ("porch", "roof"))):
        wait_for_members(pi, *others)
    change(porch, "DELETE", "/api/peers/porch")
    assert (members(porch), list(members(roof))) == ({}, ["tree"])
    change(roof, "DELETE", "/api/peers/tree")
    assert members(tree) == {}
    assert [list(folder_of(pi).iterdir()) for pi in (porch, roof, tree)] == [[]] * 3


def test_a_member_is_followed_to_a_new_port_and_a_copied_card_gets_its_own_key(start_pi, start_bridge, tmp_path):
    porch, roof = start_pi("porch"), start_pi("roof")
    pair(porch, roof)
    (port,) = free_ports(1)
    change(roof, "PATCH", "/api/config", {"edits": [{"path": ["web", "port"], "value": port}]})
    roof.ports["web"] = port
    wait_until(lambda: members(porch)["roof"]["address"] == address_of(roof))

    (tmp_path / "copy").mkdir()
    (copied := state_folder() / state_name("peers", tmp_path / "copy" / "show.toml")).mkdir()
    shutil.copy(folder_of(roof) / "members.json", copied)
    copy = start_bridge(one_strip(top='name = "roof"'), folder=tmp_path / "copy")
    pair(porch, copy)
    listed = get_json(porch, "/api/peers")
    assert {peer["address"] for peer in listed["peers"]} == {address_of(roof), address_of(copy)}
    assert "have the same name, roof" in listed["warnings"][0]
    assert "Give its id" in change(porch, "DELETE", "/api/peers/roof", expect=409)["error"]


def test_what_is_no_pixelspan_gets_no_token_no_right_and_no_second_request(start_pi):
    porch, requests = start_pi("porch"), []

    class Impostor(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            requests.append((self.path, self.rfile.read(int(self.headers["Content-Length"])), str(self.headers)))
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(os.urandom(200))

    with http.server.HTTPServer(("127.0.0.1", 0), Impostor) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        for status in (200, 307):  # noqa: B007 (the handler reads it)
            pair(porch, None, f"127.0.0.1:{server.server_port}", ROOF_TOKEN, expect=502)
        server.shutdown()
    assert [path for path, _, _ in requests] == ["/api/peers/pairing"] * 2
    assert ROOF_TOKEN not in str(requests) and TOKEN not in str(requests)
    assert "this Pi" in pair(porch, porch, expect=409)["error"]
    pair(porch, None, f"127.0.0.1:{free_ports(1)[0]}", expect=502)
    for body in ({}, {"address": 5, "token": TOKEN}, {"address": "127.0.0.1:99999", "token": TOKEN}):
        change(porch, "POST", "/api/peers", body, expect=400)
    assert members(porch) == {}


def test_a_damaged_list_of_members_is_told_and_the_lights_run(start_pi, start_bridge):
    porch = start_pi("porch")
    folder_of(porch).mkdir()
    (folder_of(porch) / "members.json").write_text('{"format": 2, "private_key": "a secret of a later version"}')
    porch = restart(start_bridge, porch)
    (warning,) = get_json(porch, "/api/peers")["warnings"]
    assert "Pair the Pis again" in warning and "secret" not in warning + porch.log


def test_a_pi_with_no_members_loads_no_cryptography(start_bridge):
    bridge = start_bridge(one_strip(), forked=False)
    change(bridge, "PUT", "/api/master", {"on": True, "everywhere": True})
    assert "/cryptography/" not in Path(f"/proc/{bridge.process.pid}/maps").read_text()
    members(bridge)
    assert "/cryptography/" in Path(f"/proc/{bridge.process.pid}/maps").read_text()


def test_a_name_that_is_only_announced_is_listed_and_nothing_is_sent_to_it(cabled_networks, start_pi):
    desk, network = cabled_networks
    porch = start_pi("porch", namespace=network)
    porch.logged("announced as")
    told = {"name": "porch", "version": "9\x1b[2J"}
    service = ServiceInfo(
        HTTP, f"Roof.{HTTP}", 8080, properties=told, server="roof.local.", parsed_addresses=[SENDER_ADDRESS]
    )
    announcement = DNSOutgoing(0x8400)
    for record in (service.dns_pointer(), service.dns_service(), service.dns_text(), *service.dns_addresses()):
        announcement.add_answer_at_time(record, 0)
    with desk.socket() as mdns, desk.socket(socket.SOCK_STREAM) as announced:
        mdns.bind(("0.0.0.0", 5353))
        announced.bind((SENDER_ADDRESS, 8080))
        announced.listen()
        mdns.sendto(announcement.packets()[0], ("224.0.0.251", 5353))
        (peer,) = wait_until(lambda: get_json(porch, "/api/peers")["peers"])
        assert peer == {"name": "porch", "address": f"{SENDER_ADDRESS}:8080", "version": "9\\x1b[2J", **NO_MEMBER}
        assert "the same name" in get_json(porch, "/api/peers")["warnings"][0]
        assert change(porch, "PUT", "/api/master", {"on": True, "everywhere": True})["missed"] == []
        assert select.select([announced], [], [], 0)[0] == []
