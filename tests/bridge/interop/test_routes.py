"""xLights' show files in, and a QLC+ workspace out, over HTTP."""

from xml.etree import ElementTree

from tests.support.bridge import one_strip
from tests.support.web import change, get_json, read_config
from tests.support.xlights import ddp_controller, model, show_files

TWO = ddp_controller("Pi", 300) + ddp_controller("Falcon", 300, address="10.0.0.3")
ROOF, TREE = model("Roof", 1, 3, Controller="Pi"), model("Tree", 301, 7, Controller="Falcon")


def send(bridge, files, query="", expect=200, names=("networks", "rgbeffects"), headers=None):
    part = b'--cut\r\nContent-Disposition: form-data; name="%s"; filename="a.xml"\r\n\r\n%s\r\n'
    body = b"".join(part % (name.encode(), file) for name, file in zip(names, files, strict=False)) + b"--cut--\r\n"
    headers = {"Content-Type": "multipart/form-data; boundary=cut", **(headers or {})}
    return change(bridge, "PUT", f"/api/xlights/import?{query}", body, headers, expect)


def test_a_show_is_previewed_applied_remembered_and_undone(start_bridge):
    bridge = start_bridge(one_strip(output="max_amps = 3"))
    before, files = bridge.path.read_text(), show_files(ROOF, TREE, controllers=TWO)
    asked = send(bridge, files, "preview=1")
    assert (asked["controller"], [each["name"] for each in asked["controllers"]]) == (None, ["Pi", "Falcon"])
    assert "controllers" in send(bridge, files, expect=400)
    preview = send(bridge, files, "preview=1&controller=Pi")
    assert (preview["pixels"], preview["risks"]) == (3, [])
    assert any('"Roof"' in line for line in preview["changes"])
    assert bridge.path.read_text() == before

    send(bridge, files, "controller=Pi", 412, headers={"If-Match": '"old"'})
    undo = send(bridge, files, "controller=Pi", headers={"If-Match": read_config(bridge)[1]})["undo"]
    (entry,) = get_json(bridge, "/api/config/history")["history"]
    assert (entry["source"], entry["changes"], bridge.status()["outputs"][0]["max_amps"]) == (
        "import",
        preview["changes"],
        3,
    )
    bridge.send_ddp(0, [5] * 9)
    bridge.wait_for_frame([5] * 9)

    again = send(bridge, files, "preview=1")
    assert (again["controller"], again["changes"]) == ("Pi", [])
    only_another = show_files(model("Tree", 1, 7), controllers=ddp_controller("Falcon"))
    assert send(bridge, only_another, "preview=1")["controller"] is None
    change(bridge, "POST", f"/api/config/history/{undo}/restore")
    assert bridge.path.read_text() == before


def test_a_preview_calls_a_strip_either_removed_or_renamed(start_bridge):
    def told(*prop):
        files = show_files(model(*prop, Controller="Pi"), controllers=TWO)
        preview = send(bridge, files, "preview=1&controller=Pi")
        send(bridge, files, "controller=Pi")
        changes, notes = (" ".join(preview[key]) for key in ("changes", "notes"))
        return "name changed" in changes, '" was removed' in changes, "Removed the strip" in notes

    bridge = start_bridge(one_strip())
    assert told("Roof", 1, 3) == (False, True, True)
    assert told("Eaves", 1, 3) == (True, False, False)
    assert told("Arch", 1, 9) == (False, True, True)


def test_what_is_not_a_show_is_refused_with_the_reason(start_bridge):
    bridge = start_bridge(one_strip())
    before, (networks, models) = bridge.path.read_text(), show_files(ROOF, controllers=TWO)
    assert "two parts" in send(bridge, [networks], expect=400)["error"]
    assert "two parts" in send(bridge, [networks, models], expect=400, names=("networks", "networks"))["error"]
    for kind in ("text/xml", "multipart/form-data", "multipart/form-data; boundary=cut"):
        assert (
            "two parts" in change(bridge, "PUT", "/api/xlights/import", networks, {"Content-Type": kind}, 400)["error"]
        )
    assert "xlights_networks.xml" in send(bridge, [models, networks], expect=422)["faults"][0]["message"]
    assert "xlights_rgbeffects.xml" in send(bridge, [networks, models[:-9]], expect=422)["faults"][0]["message"]
    empty = send(bridge, [networks, models], "controller=Falcon", 422)
    assert ("has no pixels" in empty["faults"][0]["message"], len(empty["controllers"])) == (True, 2)
    assert "max_amps must be" in send(bridge, [networks, models], "max_amps=nan", 400)["error"]
    assert bridge.path.read_text() == before


def test_a_workspace_sends_to_the_address_that_was_asked(start_bridge):
    bridge = start_bridge(one_strip())
    answer = change(bridge, "POST", "/api/qlcplus/export?line=2&priority=90")
    assert 'priority="90"' in answer["workspace"]
    assert (answer["host"], answer["line"], answer["left_out"]) == ("127.0.0.1", 2, [])
    assert [output.get("Line") for output in ElementTree.fromstring(answer["workspace"]).findall(".//{*}Output")] == [
        "2"
    ]
    bridge.reload(one_strip("pixels = 2\nddp = { offset = 0 }"))
    assert change(bridge, "POST", "/api/qlcplus/export", expect=422)["faults"]
