import pytest

from pixelspan_outputs import kernel


@pytest.mark.parametrize("board", ["pi4"])
@pytest.mark.parametrize(
    ("cause", "said", "fix"),
    [
        ("not built", "it was not built", "-m pixelspan_outputs.kernel.build"),
        ("forced", "PIXELSPAN_KERNEL=python turns it off", "Unset PIXELSPAN_KERNEL"),
        ("unsupported", "none for this system", ""),
    ],
)
def test_an_absent_kernel_is_a_warning_with_its_cause_and_fix(new, doctor, monkeypatch, cause, said, fix):
    assert "The native kernel is built" in doctor(new, ['driver = "virtual"']).stdout
    monkeypatch.setattr(kernel, "absence", kernel.Absence(cause))
    done = doctor(new, ['driver = "virtual"'])
    text = " ".join(done.stdout.split())
    assert done.exit_code == 0
    assert "warning The native kernel is not in use" in text
    assert said in text
    assert fix in text
