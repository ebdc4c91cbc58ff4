import pytest


@pytest.mark.parametrize("board", ["pi4"])
def test_a_kernel_that_loads_is_said_to(new, doctor):
    """One that does not is in test_kernel_build.py."""
    assert "The native kernel is built" in doctor(new, ['driver = "virtual"']).stdout
