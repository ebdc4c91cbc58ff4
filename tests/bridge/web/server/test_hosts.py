import pytest

from pixelspan.web.server.hosts import is_own_name


@pytest.mark.parametrize(
    "host", ["10.0.0.5:8080", "[::1]:8080", "localhost", "PORCH", "porch.local.:80", "porch.lan", "pixelspan-2.local"]
)
def test_own_names(host):
    assert is_own_name(host, "Porch")


@pytest.mark.parametrize(
    "host", ["", "porch.example", "localhost.example", "10.0.0.5.example", "porch.local.example", "a@porch", "porch:x"]
)
def test_other_names(host):
    assert not is_own_name(host, "Porch")
