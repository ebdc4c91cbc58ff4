"""Where the generated token lives, for the service that makes it and for the owner who asks for it."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from pixelspan.errors import BadInput, Failure
from pixelspan.files import decode_text, read_bytes, state_folder, write_state

SYSTEM_FILE = Path("/var/lib/pixelspan/token")
"""Where it lands under systemd's `StateDirectory=pixelspan`."""

# It is typed on a phone: one letter case, and nothing that looks like something else.
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"
_LEFT_TO_OWNER = "no-token-yet"
_LARGEST_FILE = 2**20
_TOKEN_LENGTHS = range(10, 257)
TOKEN_RULE = "A token has 10 to 256 characters: letters without accents, digits, spaces and punctuation."


def token_file() -> Path:
    """This process's own."""
    return state_folder() / "token"


def is_token(text: str) -> bool:
    return len(text) in _TOKEN_LENGTHS and text.isascii() and text.isprintable()


def read_token(path: Path) -> str:
    """Empty if the file is damaged, as a power cut can leave it. Raises BadInput if it cannot be read."""
    content = read_bytes(path, _LARGEST_FILE)
    try:
        token = decode_text(content, path).strip()
    except BadInput:
        return ""
    return token if is_token(token) else ""


def token_is_damaged() -> bool:
    """Raises OSError or BadInput."""
    return token_file().exists() and not read_token(token_file())


def leave_token_to_owner() -> None:
    """For a card on which nobody could read a generated one. Raises OSError."""
    write_state(state_folder() / _LEFT_TO_OWNER, b"")


def waits_for_owners_token() -> bool:
    """Raises OSError."""
    return (state_folder() / _LEFT_TO_OWNER).exists() and not token_file().exists()


def load_or_create_token() -> str:
    """A damaged one is replaced. Raises OSError or BadInput."""
    path = token_file()
    if path.exists() and (token := read_token(path)):
        with suppress(OSError):  # a read-only card is no reason to lock the owner out
            path.chmod(0o600)
            path.touch()  # tells `pixelspan token` which file was used last
        return token
    token = "-".join("".join(secrets.choice(_LETTERS) for _ in range(4)) for _ in range(5))
    store_token(token)
    return token


def store_token(token: str) -> None:
    """Raises OSError."""
    write_state(token_file(), f"{token}\n".encode())


def find_stored_token() -> tuple[str, str]:
    """The token that a service here used last, and perhaps a note for its owner. Raises Failure or BadInput."""
    used: dict[Path, float] = {}
    locked = False
    for path in (token_file(), SYSTEM_FILE):
        try:
            with path.open("rb") as file:
                used[path] = os.fstat(file.fileno()).st_mtime
        except PermissionError:
            locked = True
        except OSError:
            continue
    as_root = 'Run "sudo pixelspan token" for the token of the installed service.'
    newest = max(used, key=used.__getitem__, default=None)
    if newest and (token := read_token(newest)):
        return token, as_root if locked else ""
    if locked:
        raise Failure(f"This user may not read the token. {as_root}")
    if newest:
        raise Failure(f"The token in {newest} is damaged. Reload or restart the service, which then makes a new one.")
    raise Failure(
        f"No token is stored in {token_file()} or {SYSTEM_FILE}. Start the service once to make one;"
        ' or, if its config sets [web] token, run "pixelspan token CONFIG".'
    )
