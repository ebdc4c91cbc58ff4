import os

import pytest

from pixelspan.devices.dpi import overlay
from pixelspan.host.accounts import Account
from tests.support.pi_trees import (
    CMDLINE_TXT,
    CONFIG_TXT,
    CONSOLE,
    DPI_OVERLAY,
    STOCK_CMDLINE,
    Tree,
    reboot_with_display,
)

PI4_LINE = "dtoverlay=pixelspan-dpi,clock-frequency=12705000,hactive=1534"
STRANGER = Account("guest", 54321, frozenset())


def on(gpio):
    return f'driver = "dpi"\ngpio = {gpio}'


ALL_LINES = [on(gpio) for gpio in range(4, 28)]


def boards(*names):
    return pytest.mark.parametrize("board", names)


def settings(tree):
    return [line for line in (tree.root / CONFIG_TXT).read_text().splitlines() if not line.startswith("#")]


@pytest.fixture
def ready(new, fix):
    fix(new, *ALL_LINES)
    reboot_with_display(new)
    return new


def test_fix_and_a_reboot_take_a_new_pi_to_24_lines(new, board, doctor, fix):
    assert doctor(new, ALL_LINES).exit_code == 1
    assert fix(new, *ALL_LINES).exit_code == 0
    assert settings(new)[-2:] == [PI4_LINE if board == "pi4" else "dtoverlay=pixelspan-dpi", "gpio=4-27=op,dl"]
    kept = STOCK_CMDLINE if board == "pi5" else STOCK_CMDLINE.removeprefix("console=serial0,115200 ")
    assert (new.root / CMDLINE_TXT).read_text() == f"{kept} drm_kms_helper.fbdev_emulation=0\n"
    assert (new.root / DPI_OVERLAY).read_bytes() == overlay.compiled()
    waiting = doctor(new, ALL_LINES)
    assert waiting.exit_code == 1
    assert "already right" in waiting.stdout
    reboot_with_display(new)
    assert doctor(new, ALL_LINES).stdout.endswith("\n0 faults, 0 warnings.\n")


def test_one_run_mends_a_pi_that_was_set_up_otherwise(new, doctor, fix):
    lines = "dtoverlay=vc4-fkms-v3d dtparam=i2c_arm=on,spi=on,i2s=on enable_uart=1 dtparam=uart0 gpio=0-27=a2"
    overlays = "vc4-kms-dpi-generic,rgb888 pixelspan-dpi,hactive=9 pixelspan-dpi"
    new.write(CONFIG_TXT, "\n".join([*lines.split(), *(f"dtoverlay={each}" for each in overlays.split())]))
    new.write(CMDLINE_TXT, "splash root=a video=DPI-1:d drm_kms_helper.fbdev_emulation=1 video=HDMI-A-1:d")
    new.write("usr/sbin/plymouthd", "")
    new.write(DPI_OVERLAY, "older")
    assert fix(new, *ALL_LINES).exit_code == 0
    assert (new.root / CMDLINE_TXT).read_text() == "root=a drm_kms_helper.fbdev_emulation=0 video=HDMI-A-1:d"
    loaded = [line.partition(",")[0] for line in settings(new) if line.startswith("dtoverlay")]
    assert loaded == ["dtoverlay=vc4-kms-v3d", "dtoverlay=pixelspan-dpi"]
    assert {"dtparam=spi=off", "dtparam=i2s=off", "gpio=4-27=op,dl"} < set(settings(new))
    reboot_with_display(new)
    assert doctor(new, ALL_LINES).stdout.endswith("\n0 faults, 0 warnings.\n")


@pytest.mark.parametrize(
    ("board", "gpio", "lines"),
    [
        ("pi3", 18, "dtparam=i2s=on\ndtoverlay=hifiberry-dac"),
        ("pi3", 4, "dtoverlay=w1-gpio"),
        ("pi4", 7, "dtparam=spi=on"),
        ("pi4", 4, "dtoverlay=spi4-1cs"),
        ("pi5", 13, "dtoverlay=uart4-pi5"),
        ("pi5", 22, "dtoverlay=vc4-kms-dpi-hyperpixel4"),
    ],
)
def test_a_line_for_other_hardware_stays_advice(ready, fix, gpio, lines):
    ready.append(CONFIG_TXT, lines)
    before = ready.contents()
    done = fix(ready, on(gpio))
    assert (done.exit_code, ready.contents()) == (1, before)
    assert f"    {lines.split()[-1]}\n" in done.stdout


@pytest.mark.parametrize(
    ("board", "gpio", "lines", "clash"),
    [
        ("pi4", 7, "dtparam=spi=on\ndtoverlay=spi0-1cs", False),
        ("pi4", 12, "dtparam=spi=on", False),
        ("zero2w", 14, "dtoverlay=disable-bt", True),
        ("zero2w", 14, "dtoverlay=disable-bt\nenable_uart=0", False),
        ("pi5", 14, "enable_uart=1", True),
        ("pi5", 15, "dtparam=uart0_console", True),
    ],
)
def test_which_pins_an_interface_takes(ready, troubles, gpio, lines, clash):
    ready.append(CONFIG_TXT, lines)
    assert ("pin_conflict" in troubles(ready, on(gpio))) == clash


@boards("pi3")
def test_only_pins_that_are_not_yet_held_low_are_added(new, fix):
    new.boot_with("gpio=4-6,20=op\ngpio=0-27=dl\ngpio=5=dh\n[pi4]\ngpio=18=op,dl")
    fix(new, *map(on, (4, 5, 6, 17, 18, 20)))
    assert settings(new)[-1] == "gpio=5,17-18=op,dl"


@boards("pi3")
def test_a_card_moved_to_a_pi_4_gets_its_timing_and_needs_a_reboot(ready, fix, troubles):
    ready.write("proc/device-tree/compatible", "brcm,bcm2711\0")
    fix(ready, on(18))
    assert PI4_LINE in settings(ready)
    assert troubles(ready, on(18))["dpi_card"].lines == ("sudo reboot",)
    reboot_with_display(ready)
    assert troubles(ready, on(18)) == {}


@boards("pi4")
def test_files_go_where_os_prefix_points(new, fix):
    new.boot_with("os_prefix=current/")
    new.write("boot/firmware/current/overlays/README", "")
    new.write("boot/firmware/current/cmdline.txt", "root=a\n")
    fix(new, on(18))
    assert (new.root / "boot/firmware/current/overlays/pixelspan-dpi.dtbo").read_bytes() == overlay.compiled()
    assert (new.root / "boot/firmware/current/cmdline.txt").read_text() == "root=a drm_kms_helper.fbdev_emulation=0\n"


@boards("pi5")
@pytest.mark.parametrize(
    ("gone", "code", "words"),
    [
        ("usr/bin/pinctrl", "dpi_pinctrl", "raspi-utils"),
        ("sys/class/drm", "dpi_card", "dmesg"),
        (DPI_OVERLAY, "dpi_overlay_file", "sudo cp"),
    ],
)
def test_something_missing(ready, troubles, gone, code, words):
    ready.remove(gone)
    (finding,) = troubles(ready, on(18)).values()
    assert finding.code == code
    assert words in finding.lines[0]


@boards("pi4")
def test_a_console_that_is_still_on_the_card_needs_a_reboot(ready, troubles):
    ready.write(CONSOLE, "vc4drmfb\n")
    assert troubles(ready, on(18))["dpi_console"].lines == ("sudo reboot",)


@boards("pi4")
def test_a_desktop_counts_only_if_it_starts(ready, troubles):
    units = ready.root / "etc/systemd/system"
    units.mkdir(parents=True)
    (units / "display-manager.service").symlink_to("../../../lib/systemd/system/lightdm.service")
    assert "set-default multi-user.target" in troubles(ready, on(18))["dpi_desktop"].lines[0]
    (units / "default.target").symlink_to("../../../lib/systemd/system/multi-user.target")
    assert troubles(ready, on(18)) == {}


@pytest.mark.parametrize(("board", "device"), [("pi4", "dri/card1"), ("pi4", "gpiomem"), ("pi5", "gpiomem0")])
def test_the_service_must_be_able_to_open_the_card_and_the_pins(ready, troubles, device):
    for node in (ready.root / "dev").rglob("*"):
        node.chmod(0o777)
    assert troubles(ready, on(18), account=STRANGER) == {}
    ready.write(f"dev/{device}", "", 0o660)
    if os.geteuid() == 0:
        os.chown(ready.root / "dev" / device, 0, 54000)
    finding = troubles(ready, on(18), account=STRANGER)["permission"]
    assert f"guest may not open /dev/{device}." in finding.message
    assert finding.lines[0].startswith("sudo usermod")


@boards("pi4")
@pytest.mark.parametrize(("card", "words"), [(0, "has no DPI connector"), (7, "does not exist")])
def test_the_wrong_card_named(ready, troubles, card, words):
    ready.write("dev/dri/card0", "", 0o660)
    assert troubles(ready, f'{on(18)}\ndevice = "/dev/dri/card1"') == {}
    assert words in troubles(ready, f'{on(18)}\ndevice = "/dev/dri/card{card}"')["dpi_card"].message


def test_other_machines_are_told_of_other_drivers(tmp_path, troubles):
    tree = Tree(tmp_path / "root")
    assert troubles(tree, on(18))["wrong_board"].lines == ('driver = "virtual"',)
    tree.write("proc/device-tree/compatible", "brcm,bcm2835\0")
    assert 'driver = "spi"' in troubles(tree, on(18))["wrong_board"].lines


def test_a_named_card_on_another_machine_is_checked_without_boot_files(tmp_path, troubles):
    tree = Tree(tmp_path / "root")
    tree.write("dev/dri/card1", "", 0o660)
    tree.write("usr/local/bin/pinctrl", "")
    assert troubles(tree, f'{on(18)}\ndevice = "/dev/dri/card1"') == {}
    tree.write(CONSOLE, "")
    (finding,) = troubles(tree, f'{on(18)}\ndevice = "/dev/dri/card1"').values()
    assert (finding.lines, finding.changes) == (("drm_kms_helper.fbdev_emulation=0",), ())
