import shutil

import pytest

from tests.support.bridge import one_strip
from tests.support.web import get_json


def test_the_room_for_uploads_is_about_what_is_free(start_bridge):
    bridge = start_bridge(one_strip())
    library = get_json(bridge, "/api/library")
    assert library["max_bytes"] == 4 * 2**30
    # Other tests write to the same disk meanwhile.
    assert library["room_bytes"] == pytest.approx(shutil.disk_usage(bridge.folder).free - 64 * 2**20, abs=2**30)
