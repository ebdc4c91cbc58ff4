"""A name stays in the library, and an upload is whole or leaves nothing. The input is a name, a NUL and a file."""

import io
import json
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pixelspan.errors import BadInput
from pixelspan.interop.xlights.upload.connect_json import sequence_meta
from pixelspan.library.folder import Library
from pixelspan.library.upload import Upload
from pixelspan_protocols.fseq.header import Range, Unreadable, build

MAX_BYTES = 1024


def seeds() -> Iterator[bytes]:
    for name in ("a.fseq", "Noël 1.FSEQ", "../a.fseq"):
        for ranges in ([Range(0, 6)], [Range(9, 3), Range(30, 3)]):
            yield name.encode() + b"\0" + build(ranges, 2, 25, "fuzz", 7) + bytes(12)


def check(data: bytes) -> None:
    name, _, content = data.partition(b"\0")
    with tempfile.TemporaryDirectory() as top:
        library = Library(Path(top) / "sequences")
        upload, header = Upload(library, name.decode(errors="surrogateescape"), len(content)), None
        with suppress(BadInput):
            upload.open()
            upload.write(content)
            header = upload.finish()
            upload.hidden.replace(library.path(upload.name))
        upload.discard()
        left = {path: path.read_bytes() for path in Path(top).rglob("*") if path.is_file()}
        assert left == ({library.folder / upload.name: content} if header else {})
        assert library.names() == [path.name for path in left]
    try:
        json.dumps(sequence_meta(io.BytesIO(content)))
    except Unreadable:
        assert header is None
