"""aiohttp is loaded only by a service that serves HTTP."""

import importlib
import ssl


def load_aiohttp() -> None:
    """As it loads, it reads the system's certificates for its client. We never use that, and they take 2 MB."""
    ssl.SSLContext.set_default_verify_paths = lambda self: None  # type: ignore[method-assign]
    try:
        importlib.import_module("aiohttp")
    finally:
        del ssl.SSLContext.set_default_verify_paths  # which leaves the inherited one
