"""What an owner does from a phone: saves, undoes, backs up, restores and reads the log."""

import io
import json
import zipfile
from collections import defaultdict

from benchmarks.soak import songs
from pixelspan.config.file.history import MAX_ENTRIES
from pixelspan.host.recent_log import MAX_LINES
from tests.support.bridge import TOKEN
from tests.support.mosquitto import PASSWORD
from tests.support.web import OWNER, change, get_json, read_config


class Upkeep:
    def __init__(self, service, state_folder):
        self._service, self._state_folder = service, state_folder
        self._results = defaultdict(list)
        self._newest = 0
        self._before_save = self._undo = self._backup = None

    def save(self, config):
        self._before_save = read_config(self._service)[0]
        self._undo = change(self._service, "PUT", "/api/config", config.replace(f'token = "{TOKEN}"', ""))["undo"]

    def undo(self):
        change(self._service, "POST", f"/api/config/history/{self._undo}/restore")
        self._note("a save is undone", read_config(self._service)[0] == self._before_save)

    def check_history(self):
        listed = get_json(self._service, "/api/config/history")["history"]
        stored = list(self._state_folder.glob("history*/[0-9]*.toml"))
        has_moved_on, self._newest = self._undo > max(self._newest, MAX_ENTRIES), self._undo
        target = f"the history keeps its newest {MAX_ENTRIES} entries, and no more files"
        self._note(target, has_moved_on and len(listed) == len(stored) == MAX_ENTRIES)

    def back_up(self):
        self._backup = self._service.request("GET", "/api/backup", headers=OWNER).content
        with zipfile.ZipFile(io.BytesIO(self._backup)) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        has_songs = all(files.get(f"sequences/{name}") == content for name, content in songs.library().items())
        is_whole = has_songs and b'name = "spare"' in files["config.toml"]
        self._note("a backup is whole, and holds no secret", is_whole and not _has_secret(b"".join(files.values())))

    def restore(self):
        answer = change(self._service, "PUT", "/api/backup", self._backup)
        self._note("a backup is restored during a song", answer["sequences"] == len(songs.library()))

    def read_log(self):
        """Call soon after `restore`."""
        messages = [line["message"] for line in self._log()]
        is_fresh = any("backup was restored" in message for message in messages[-10:])
        is_fit = len(messages) <= MAX_LINES and not _has_secret("".join(messages).encode())
        self._note(f"the log is fresh, has at most {MAX_LINES} lines and no secret", is_fresh and is_fit)

    def verdicts(self):
        for target, results in self._results.items():
            yield target, f"{sum(results)} times of {len(results)}", all(results)

    def _log(self):
        return json.loads(self._service.request("GET", "/api/log", headers=OWNER).content)["lines"]

    def _note(self, target, is_met):
        self._results[target].append(is_met)


def _has_secret(content):
    return TOKEN.encode() in content or PASSWORD.encode() in content
