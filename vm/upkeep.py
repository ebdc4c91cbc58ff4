"""What an owner does without a shell, each from inside the unit's sandbox. The config ends as it began."""

import json

from vm import service
from vm.appliance import expect_order
from vm.machine import Machine
from vm.service import CONFIG

_BACKUP = "/home/pi/backup.zip"


def restart_from_the_api(vm: Machine) -> None:
    pid, restarts = service.setting(vm, "MainPID"), int(service.setting(vm, "NRestarts"))
    answer = service.call(vm, "POST", "/api/restart")
    assert answer == {"restarting": True}, answer
    service.wait_until_ready(vm, restarts + 1)
    assert service.setting(vm, "MainPID") != pid
    assert "Failed with result 'exit-code'" not in service.journal(vm)
    lines = service.call(vm, "GET", "/api/log")["lines"]
    _, after = "\n".join(line["message"] for line in lines).split("Restarting, as asked")  # the log outlasts it
    assert after.count("is ready") == 1, lines
    expect_order(vm, "GBR")


def undo_from_the_history(vm: Machine) -> None:
    """The save and the reload came several restarts ago."""
    listed = service.call(vm, "GET", "/api/config/history")
    assert [entry["source"] for entry in listed["history"]] == ["file", "api"] and not listed["warning"], listed
    undone = service.call(vm, "POST", f"/api/config/history/{listed['history'][0]['number']}/restore")
    assert undone.get("undo"), undone
    expect_order(vm, "BGR")
    service.call(vm, "POST", f"/api/config/history/{undone['undo']}/restore")
    expect_order(vm, "GBR")


def back_up_and_restore(vm: Machine) -> None:
    before = vm.run(f"sudo cat {CONFIG}")
    vm.run(f"{service.call_command('GET', '/api/backup')} > {_BACKUP}")
    assert "sequences/song.fseq" in vm.run(f"python3 -m zipfile -l {_BACKUP}")
    service.call(vm, "DELETE", "/api/sequences/song.fseq")
    edits = json.dumps({"edits": [{"path": ["strip", 0, "order"], "value": "BRG"}]})
    service.call(vm, "PATCH", "/api/config", edits.encode())
    expect_order(vm, "BRG")
    for _ in ("adding the sequence", "replacing it"):
        answer = json.loads(vm.run(f"{service.call_command('PUT', '/api/backup')} < {_BACKUP}"))
        assert (answer.get("sequences"), answer.get("notes")) == (1, []), answer
    assert vm.run(f"sudo cat {CONFIG}") == before
    assert vm.run("sudo ls -A -I .replaced /var/lib/pixelspan/sequences") == "song.fseq"
    expect_order(vm, "GBR")
