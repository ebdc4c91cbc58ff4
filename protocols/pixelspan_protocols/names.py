"""Names as senders write them, in fields that do not say their encoding."""

# Python's "surrogateescape" keeps each byte that is not part of UTF-8 as the code point 0xDC00 plus that byte.
_WINDOWS_LETTERS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def decode_name(field: bytes) -> str:
    """Reads UTF-8, and the Windows-1252 that xLights and xSchedule send on Windows. A NUL ends the name.

    A name is too short for a detector: charset-normalizer takes even the UTF-8 of "Frozen™" for Windows-1252.
    """
    return field.partition(b"\0")[0].decode(errors="surrogateescape").translate(_WINDOWS_LETTERS)
