import getpass
import tomllib
from pathlib import Path

import pytest

from pixelspan.files import state_name
from pixelspan.host.identity import service_id
from pixelspan.install.unit import PACKAGED_CONFIG, start_command
from pixelspan_root.take_over import take_over

OLD = Path("/home/pi/show/show.toml")
UNIT = "etc/systemd/system/pixelspan.service"
SHOW = """\
[[output]]  # on the porch
name = "a"
driver = "virtual"

[[strip]]
name = "a"
output = "a"
pixels = 3
sacn = { universe = 1 }
"""


@pytest.fixture
def system(root_service):
    return root_service


def install(system, show=SHOW):
    system.write(UNIT, f"[Service]\nExecStart={start_command(OLD)}\nUser={getpass.getuser()}\n")
    system.write(OLD, show)
    system.write("var/lib/pixelspan/token", "the-owners-token\n")
    system.write(f"var/lib/pixelspan/{state_name('history', OLD)}/1.toml", "before")
    system.write(f"var/lib/pixelspan/{state_name('master', OLD)}.json", "dimmed")


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}


def test_the_config_token_history_master_and_library_come_along(system):
    install(system)
    system.write(OLD.parent / "sequences/song.fseq", "song")
    system.write(OLD.parent / "sequences/.replaced/1/song.fseq", "earlier")
    before = files_in(system.path(OLD.parent))
    take_over(system)
    assert files_in(system.path(PACKAGED_CONFIG.parent)).items() >= {
        ("show.toml", SHOW),
        ("token", "the-owners-token\n"),
        (f"{state_name('history', PACKAGED_CONFIG)}/1.toml", "before"),
        (f"{state_name('master', PACKAGED_CONFIG)}.json", "dimmed"),
        ("sequences/song.fseq", "song"),
        ("sequences/.replaced/1/song.fseq", "earlier"),
    }
    assert files_in(system.path(OLD.parent)) == before
    assert not system.path(UNIT).exists() and not system.path("boot").exists()


def test_home_assistant_sees_the_same_device(system, monkeypatch):
    install(system)
    take_over(system)
    before = service_id(OLD)
    monkeypatch.setenv(*system.read(f"{UNIT}.d/taken-over.conf").split()[1].split("=")[1:])
    assert service_id(PACKAGED_CONFIG) == before


def test_files_that_the_config_names_elsewhere_come_too(system):
    install(
        system,
        f'{SHOW}[playback]\nfolder = "../songs"\nfile = "../idle.fseq"\n[mqtt]\nhost = "a"\npassword_file = "pw"\n',
    )
    for name in ("songs/song.fseq", "songs/diary.txt", "idle.fseq", "show/pw"):
        system.write(f"home/pi/{name}", name)
    take_over(system)
    files = files_in(system.path(PACKAGED_CONFIG.parent))
    config = tomllib.loads(files["show.toml"])
    assert files[config["playback"]["file"]] == "idle.fseq" and files[config["mqtt"]["password_file"]] == "show/pw"
    assert "folder" not in config["playback"] and "# on the porch" in files["show.toml"]
    assert [name for name in files if name.startswith("sequences")] == ["sequences/song.fseq"]


@pytest.mark.parametrize(
    ("output", "path", "content"),
    [
        ('"ws281x"\ngpio = 18', "boot/firmware/pixelspan-run-as-root", ""),
        ('"file"\npath = "/srv/a/pipe"', f"{UNIT}.d/taken-over.conf", "\nReadWritePaths=-/srv/a\n"),
    ],
)
def test_it_keeps_what_the_old_unit_allowed(system, output, path, content):
    install(system, SHOW.replace('"virtual"', output))
    take_over(system)
    assert system.path(path).read_text().endswith(content)


def test_a_show_that_the_package_ran_earlier_is_kept_beside_it(system):
    install(system)
    system.write(PACKAGED_CONFIG, "earlier")
    take_over(system)
    assert (system.read(PACKAGED_CONFIG), system.read(f"{PACKAGED_CONFIG}.bak")) == (SHOW, "earlier")


def test_with_a_broken_config_the_old_install_stays_in_charge(system, caplog):
    install(system, SHOW.replace("pixels", "pixles"))
    take_over(system)
    assert system.path(UNIT).exists() and not system.path(PACKAGED_CONFIG).exists()
    assert "pixles" in caplog.text and "install the package again" in caplog.text
