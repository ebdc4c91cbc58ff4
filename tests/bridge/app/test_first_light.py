"""What the first frame waits for, and what the service leaves as it found it."""

import os
import subprocess
import sys

import pytest

from pixelspan.web.server.loading import load_aiohttp

_FIRST_FRAME = """
import sys
import pixelspan.cli.run
from pixelspan.config.load import DEFAULT_CONFIG
from pixelspan.engine.engine import Engine
from pixelspan.loader import parse_rig
Engine(parse_rig(DEFAULT_CONFIG))
print(*sys.modules)
"""


def test_the_first_frame_waits_for_nothing_that_it_does_not_need():
    loaded = subprocess.run([sys.executable, "-c", _FIRST_FRAME], capture_output=True, text=True, check=True).stdout
    later = {"pixelspan.app.service", "pixelspan.diagnosis.survey", "pixelspan.events", "aiohttp", "numpy.ma"}
    assert later.intersection(loaded.split()) == set()


@pytest.mark.parametrize("certificates", [None, "/etc/own.pem"])
def test_mqtt_still_finds_the_systems_certificates_once_aiohttp_has_loaded(monkeypatch, certificates):
    monkeypatch.setenv("SSL_CERT_FILE", certificates or "")
    if not certificates:
        monkeypatch.delenv("SSL_CERT_FILE")
    load_aiohttp()
    assert os.environ.get("SSL_CERT_FILE") == certificates
