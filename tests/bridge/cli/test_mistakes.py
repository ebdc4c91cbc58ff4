"""What a tired user types, in any command."""

import os
import subprocess
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from pixelspan.cli import main
from tests.support.bridge import one_strip
from tests.support.programs import PIXELSPAN, pixelspan


@pytest.fixture(autouse=True)
def show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "show.toml").write_text(one_strip())
    return tmp_path / "show.toml"


def typed(line):
    return CliRunner().invoke(main, line, prog_name="pixelspan", catch_exceptions=False)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("chek show.toml", 'Did you mean "pixelspan check"?'),
        ("import_xlights", 'Did you mean "pixelspan import-xlights"?'),
        ("export", 'Did you mean "pixelspan export-qlcplus"?'),
        ("help", 'Did you mean "pixelspan --help"?'),
        ("Show.toml", 'Did you mean "pixelspan run Show.toml"?'),
        ("zzz", "No such command"),
        ("send show.toml", "after --config"),
        ("status pi.local", "after --url"),
        ("import-xlights . --controller Garage Pi", "Put quotes around"),
        ("export-qlcplus show.toml --host pi.local", "an IPv4 address of the Pi"),
        ("init .", ".: is a folder. Name a file in it."),
        ("export-qlcplus show.toml -o . --force", ".: is a folder."),
        ("import-xlights . -o .", ".: is a folder."),
        ("xlights-definition -o controllers/", "controllers/: there is no such folder."),
    ],
)
def test_a_mistake_gets_its_fix_and_writes_nothing(line, advice, show):
    done = typed(line)
    assert done.exit_code == 2
    assert advice in done.stderr
    assert list(show.parent.iterdir()) == [show]


@pytest.mark.parametrize("line", ["export-qlcplus show.toml --host 127.0.0.1", "xlights-definition"])
def test_a_dash_for_the_output_prints_it(line, show):
    assert typed(f"{line} -o -").stdout == typed(line).stdout != ""
    assert list(show.parent.iterdir()) == [show]


def test_a_dash_prints_an_update_and_leaves_the_config_alone(show):
    Path("xlights_networks.xml").write_text(
        '<Networks><Controller Name="Pi" Type="Ethernet" IP="127.0.0.1" Protocol="DDP">'
        '<network NetworkType="DDP" ComPort="127.0.0.1" BaudRate="1" MaxChannels="30"/></Controller></Networks>'
    )
    Path("xlights_rgbeffects.xml").write_text(
        '<xrgb><models><model name="arch" DisplayAs="Single Line" StringType="RGB Nodes" parm1="1" parm2="10"'
        ' StartChannel="1"><ControllerConnection Port="1" Protocol="ws2811"/></model></models></xrgb>'
    )
    done = typed("import-xlights . --controller Pi --into show.toml -o -")
    assert 'name = "arch"' in done.stdout, done.stderr
    assert show.read_text() == one_strip()


def test_help_cuts_no_summary_short_and_imports_no_command():
    text = typed("--help").stdout
    assert all(f"\n  {name} " in text for name in main.list_commands(None))
    assert "..." not in text.partition("Commands:")[2]
    assert "numpy" not in pixelspan("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr


@pytest.mark.parametrize(("name", "status"), [("run", 0), ("demo", 0), ("send", 0), ("check", 1)])
def test_ctrl_c_while_a_command_loads(name, status, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(type(main), "get_command", interrupted)
    assert typed(name).exit_code == status


def test_letters_that_the_locale_lacks_are_escaped(show):
    Path("雪.toml").write_bytes(show.read_bytes())
    done = pixelspan("check", "雪.toml", env=os.environ | {"PYTHONIOENCODING": "latin-1"})
    assert (done.returncode, done.stderr) == (0, "")
    assert r"\u96ea.toml is valid" in done.stdout


def test_a_unit_is_printed_with_its_path_as_it_is_on_disk(show):
    Path("ü.toml").write_bytes(show.read_bytes())
    done = pixelspan("install-service", "ü.toml", "--print", env=os.environ | {"PYTHONIOENCODING": "latin-1"})
    assert "/ü.toml" in done.stdout


@pytest.mark.parametrize("arguments", [("check", "show.toml"), ("--version",)])
def test_output_to_a_full_disk(arguments):
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run([*PIXELSPAN, *arguments], stdout=full, stderr=subprocess.PIPE, text=True, timeout=60)
    assert done.returncode == 1
    assert done.stderr == "The output cannot be written: No space left on device. Make room, or send it elsewhere.\n"


def test_a_current_folder_that_is_gone(tmp_path, monkeypatch):
    (tmp_path / "gone").mkdir()
    monkeypatch.chdir("gone")
    (tmp_path / "gone").rmdir()
    done = typed("check ../show.toml")
    assert (done.exit_code, done.stderr.partition(".")[0]) == (1, "The current folder has been deleted")


def test_a_file_error_that_no_command_expects_names_the_file_and_any_other_keeps_its_traceback(monkeypatch):
    def failing(error):
        def fail():
            raise error

        monkeypatch.setattr(type(main), "get_command", lambda *_: click.Command("check", callback=fail))
        return typed("check")

    done = failing(PermissionError(13, "Permission denied", "locked/file"))
    assert (done.exit_code, done.stderr.partition(".")[0]) == (1, "locked/file: Permission denied")
    with pytest.raises(OSError, match="Bad file descriptor"):
        failing(OSError(9, "Bad file descriptor"))


def test_the_advice_to_use_sudo_keeps_the_options(monkeypatch, tmp_path):
    def refused(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("pixelspan.cli.install_service.replacing", refused)
    done = typed("install-service show.toml --user root --force --no-start --unit-dir units")
    assert done.stderr.endswith(f"show.toml --user root --force --no-start --unit-dir {tmp_path / 'units'}\n")
