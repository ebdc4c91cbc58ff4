import runpy

from tests.support.programs import ROOT


def test_the_comparison_that_the_emulated_machine_runs_passes_here():
    runpy.run_path(str(ROOT / "vm" / "guest" / "compare_kernel.py"), run_name="__main__")
