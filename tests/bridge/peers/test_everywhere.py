"""Shows and sequences for all Pis, and a new card in place of a dead one."""

from pixelspan.files import state_folder
from pixelspan.peers.shows import Candidate, match
from tests.support.bridge import wait_until
from tests.support.fseq import counting_frames, fseq
from tests.support.grids import grid_config, write_map
from tests.support.web import change, get_json
from tests.support.xlights import ddp_controller, model, show_files
from tests.support.yard import members, pair, restart, wait_for_copy, wait_for_members

NAMES = ("Porch", "Roof", "Tree")


def send_show(pi, porch_pixels):
    """The plan that the Pi proposes. More pixels on the porch move the others' channels."""
    sizes = dict(zip(NAMES, (porch_pixels, 5, 7), strict=True))
    controllers = "".join(
        ddp_controller(name, 3 * sizes[name], address=f"10.0.0.{at}") for at, name in enumerate(NAMES)
    )
    files = show_files(
        *(model(name, f"!{name}:1", sizes[name], Controller=name) for name in NAMES), controllers=controllers
    )
    part = b'--cut\r\nContent-Disposition: form-data; name="%s"\r\n\r\n%s\r\n'
    body = b"".join(part % each for each in zip((b"networks", b"rgbeffects"), files, strict=True)) + b"--cut--\r\n"
    answer = change(pi, "PUT", "/api/everywhere/show", body, {"Content-Type": "multipart/form-data; boundary=cut"})
    return {"show": answer["show"], "pis": [{"id": id, "controller": name} for id, name in answer["matches"].items()]}


def apply_show(pi, porch_pixels):
    """Each controller's outcome."""
    plan = send_show(pi, porch_pixels)
    for choice, preview in zip(
        plan["pis"], change(pi, "POST", "/api/everywhere/show/preview", plan)["pis"], strict=True
    ):
        choice["tag"] = preview.get("tag")
    results = change(pi, "POST", "/api/everywhere/show/apply", plan)["pis"]
    return {choice["controller"]: result["state"] for choice, result in zip(plan["pis"], results, strict=True)}


def offset_of(pi):
    return get_json(pi, "/api/rig")["strips"][0]["inputs"]["ddp"]["offset"]


def test_an_absent_pi_is_stale_everywhere_and_takes_only_the_newest_show(trio, start_bridge):
    porch, roof, tree = trio
    assert set(apply_show(porch, 10).values()) == {"changed"}
    assert (offset_of(roof), offset_of(tree)) == (30, 45)
    assert set(apply_show(porch, 10).values()) == {"done"}
    wait_for_copy(porch, tree)
    tree.stop()
    assert apply_show(porch, 20) == {"Porch": "changed", "Roof": "changed", "Tree": "waiting"}
    wait_until(lambda: members(roof)["tree"]["stale"] == [{"what": "the show", "error": None}])
    assert apply_show(porch, 25)["Tree"] == "waiting"
    assert [each["error"] for each in change(porch, "POST", "/api/everywhere/show/undo")["pis"]] == [None] * 2
    assert offset_of(roof) == 60
    change(porch, "POST", "/api/everywhere/show/undo", expect=409)
    porch, tree = restart(start_bridge, porch), restart(start_bridge, tree)
    wait_until(lambda: offset_of(tree) == 75)
    wait_until(lambda: not members(roof)["tree"]["stale"])

    tree.stop()
    apply_show(porch, 30)
    wait_for_copy(roof, porch)
    porch.stop()
    tree = restart(start_bridge, tree)
    wait_until(lambda: members(roof)["tree"].get("answering"))
    assert apply_show(roof, 40) == {"Roof": "changed", "Porch": "waiting", "Tree": "changed"}
    porch = restart(start_bridge, porch)
    wait_until(lambda: not any(peer["stale"] for peer in members(roof).values()))
    assert (get_json(porch, "/api/rig")["strips"][0]["pixels"], offset_of(tree)) == (40, 135)


def test_a_config_that_was_changed_meanwhile_is_left_alone(trio, start_bridge):
    porch, roof, tree = trio
    apply_show(porch, 10)
    tree.stop()
    apply_show(porch, 20)
    change(roof, "PATCH", "/api/config", {"edits": [{"path": ["fps"], "value": 9}]})
    tree.path.write_text(tree.path.read_text().replace("pixels = 7", "pixels = 6"))
    tree = restart(start_bridge, tree)
    assert "has changed since" in wait_until(lambda: members(porch)["tree"]["stale"][0]["error"])
    errors = {each["error"] for each in change(porch, "POST", "/api/everywhere/show/undo")["pis"]}
    assert (errors, offset_of(roof), offset_of(tree)) == ({None, "Its config has changed since."}, 60, 45)
    plan = send_show(porch, 10)
    change(porch, "POST", "/api/everywhere/show/apply", plan | {"show": "../members.json"}, expect=400)
    change(porch, "POST", "/api/everywhere/show/apply", plan | {"show": f"show-{'0' * 32}"}, expect=409)


def test_a_sequence_goes_to_all_and_a_new_card_takes_a_dead_ones_place(trio, start_pi):
    porch, roof, tree = trio
    apply_show(porch, 10)
    wait_for_copy(roof, tree)
    song = fseq(counting_frames(200, 3000))
    change(porch, "PUT", "/api/sequences/Z%C3%BCrich%20%231.fseq", song)
    (missing,) = wait_until(lambda: get_json(roof, "/api/peers")["missing_songs"])
    assert (missing["name"], len(missing["lacking"])) == ("Zürich #1.fseq", 2)
    assert "still answers" in change(roof, "POST", "/api/become", {"name": "tree"}, expect=409)["error"]
    tree.stop()
    change(roof, "POST", f"/api/peers/{missing['holder']}/everywhere/sequence", {"name": missing["name"]})
    wait_until(lambda: get_json(roof, "/api/sequences")["sequences"])
    assert (roof.folder / "sequences" / missing["name"]).read_bytes() == song
    change(porch, "PUT", "/api/sequences/own.fseq", fseq(counting_frames(2, 3), ranges=[(30, 3)]))
    change(porch, "POST", "/api/everywhere/sequence", {"name": "own.fseq"}, expect=400)
    change(porch, "POST", "/api/everywhere/sequence", {"name": "none.fseq"}, expect=404)
    apply_show(porch, 20)

    # Outside a namespace even a new card needs ports of its own, and it moves to the dead one's.
    new = start_pi("new")
    change(roof, "POST", f"/api/peers/{pair(roof, new)['id']}/become", {"name": "tree"})
    new.ports = tree.ports
    wait_for_members(porch, "roof", "tree")
    wait_until(
        lambda: members(porch)["tree"].get("answering") and not members(porch)["tree"]["stale"], lambda: members(porch)
    )
    assert (new.status()["name"], offset_of(new)) == ("tree", 75)
    assert [each["name"] for each in get_json(new, "/api/sequences")["sequences"]] == [missing["name"]]


def test_a_copy_has_the_newest_map_and_a_name_and_a_look_goes_everywhere(start_pi, start_bridge, tmp_path):
    look = '[[look]]\nname = "warm"\ncolor = [9, 5, 1]\n'
    config = grid_config('map = "wall.csv"\nsacn = { universe = 1 }', 2, 1)
    (tmp_path / "wall").mkdir()
    write_map(tmp_path / "wall", "wall.csv", "1,2\n,3\n")
    wall = start_bridge(f'{config}\n{look}[playback]\nplaylist = ["gone.fseq"]', folder=tmp_path / "wall")
    porch, new, name = start_pi("porch", look), start_pi("new"), wall.status()["name"]
    pair(porch, wall)
    pair(porch, new)
    (missed,) = change(porch, "PUT", "/api/master", {"look": "warm", "everywhere": True})["missed"]
    assert (missed["name"], wall.status()["master"]["look"]) == ("new", "warm")
    assert 'no look named "warm"' in missed["error"]

    change(wall, "PUT", "/api/maps/wall.csv", "3,2\n,1\n")
    wait_until(lambda: sum(b"3,2\n,1" in copy.read_bytes() for copy in state_folder().glob("peers-*/*.zip")) == 2)
    wall.stop()
    change(new, "POST", "/api/become", {"name": name})
    assert (new.folder / "sequences" / "wall.csv").read_text() == "3,2\n,1\n"
    assert f'name = "{name}"' in new.path.read_text()
    new.ports = wall.ports
    new.logged("is reloaded")
    assert new.status()["master"]["look"] == "warm"


def test_controllers_are_matched_by_the_last_import_then_the_address_then_the_name():
    controllers = [{"name": name, "address": address} for name, address in (("A", "1"), ("B", "2"), ("Mega Tree", "3"))]
    pis = [
        Candidate("moved", "b", {"2"}, '"A"'),
        Candidate("at-1", "x", {"1"}, ""),
        Candidate("lost", "b", {"2"}, '"Gone"'),
        Candidate("named", "mega-tree", {"9"}, ""),
        Candidate("at-2", "y", {"2", "8"}, ""),
    ]
    assert match(controllers, pis) == {"moved": "A", "named": "Mega Tree", "at-2": "B"}
    assert match(controllers, [Candidate(id, "a", set(), "") for id in "12"]) == {}
