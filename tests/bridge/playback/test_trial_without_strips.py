import pytest

from pixelspan.errors import BadInput
from pixelspan.loader import parse_rig
from pixelspan.playback.library_trial import Trial
from tests.support.fseq import fseq

FOG = """\
output = [{ name = "dmx", driver = "virtual" }]
fixture = [{ name = "fog", output = "dmx", channels = 1, fseq = { channel = 1 } }]
"""


def test_a_rig_of_fixtures_alone_is_told_why_it_cannot_try_a_sequence(tmp_path):
    (tmp_path / "a.fseq").write_bytes(fseq([[1]]))
    with pytest.raises(BadInput, match="a trial lights only strips"):
        Trial(tmp_path / "a.fseq", parse_rig(FOG), None)
