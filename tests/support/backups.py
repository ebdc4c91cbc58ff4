"""Making, fetching and opening backups."""

import io
import warnings
import zipfile

from tests.support.web import OWNER

BACKUP = "/api/backup"


def zipped(*members, method=zipfile.ZIP_DEFLATED):
    """Of (name or ZipInfo, content)."""
    made = io.BytesIO()
    with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(made, "w", method) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return made.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def download(bridge):
    response = bridge.request("GET", BACKUP, headers=OWNER)
    assert (response.status, response.headers["Content-Type"]) == (200, "application/zip")
    return response.content


def files_in(folder):
    """Hidden ones too, but not those that the library keeps for Undo."""
    return {path.name: path.read_bytes() for path in folder.glob("*") if path.is_file()}


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())
