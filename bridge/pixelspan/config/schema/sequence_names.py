"""What a sequence or a map in the library may be called. A name is one file's, so it cannot lead out of the folder."""

import unicodedata

MAX_NAME_BYTES = 255
SUFFIX = ".fseq"
MAP_SUFFIXES = (".csv", ".json", ".xmodel")
ALL_SUFFIXES = (SUFFIX, *MAP_SUFFIXES)


def wrong_with_name(name: str, suffixes: tuple[str, ...] = (SUFFIX,)) -> str | None:
    """None for a good name."""
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name[: MAX_NAME_BYTES + 1]):
        return "holds a control character, or is not UTF-8"
    if len(name) > MAX_NAME_BYTES or len(name.encode()) > MAX_NAME_BYTES:
        return f"is longer than the limit of {MAX_NAME_BYTES} bytes"
    if "/" in name or "\\" in name:
        return "holds a slash"
    if name.startswith("."):
        return "starts with a dot"
    if not name.lower().endswith(suffixes):
        return f"does not end in {' or '.join(suffixes)}"
    return None


def is_map(name: str) -> bool:
    return name.lower().endswith(MAP_SUFFIXES)
