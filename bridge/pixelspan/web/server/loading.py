"""Imports aiohttp without the system's certificates."""

import importlib
import os

_CERTIFICATES = "SSL_CERT_FILE"


def load_aiohttp() -> None:
    """As it loads it reads them twice, which takes 2.5 MB, for a client that we never point at HTTPS."""
    before = os.environ.get(_CERTIFICATES)
    os.environ[_CERTIFICATES] = os.devnull
    try:
        importlib.import_module("aiohttp")
    finally:
        if before is None:
            del os.environ[_CERTIFICATES]
        else:
            os.environ[_CERTIFICATES] = before
