"""Settings that are valid, but that another setting leaves without effect."""

from collections.abc import Iterator

from pixelspan.config.rig import Rig
from pixelspan.core.inputs.admission import allow_list
from pixelspan.playback.channels import places_played_on_loss


def setting_warnings(rig: Rig) -> Iterator[tuple[str, str, str]]:
    """As `patch_warnings`, with a table and its key for the kind, and no name."""
    config, playback = rig.config, rig.config.playback
    is_allowed = allow_list(config.network.allow)
    for address in config.artnet.prefer:
        if not is_allowed(address):
            yield "[artnet] prefer", "", f"{address} is not in [network] allow, so it is never heard. Add it there."
    if config.artnet.prefer and not rig.universes("artnet"):
        yield (
            "[artnet] prefer",
            "",
            "Nothing takes Art-Net, so it has no effect. For sACN, set priorities on the desks.",
        )
    if config.mqtt.host and config.mqtt.password_file and not config.mqtt.username:
        yield "[mqtt] password_file", "", "It cannot be used without a username. Add the one that the password is for."
    if (playback.playlist or playback.file) and not places_played_on_loss(rig):
        key = "playlist" if playback.playlist else "file"
        yield f"[playback] {key}", "", 'It is never played. Set on_loss = "play" on the outputs that should show it.'
    elif playback.playlist and playback.file:
        yield "[playback] file", "", "It is never played, since the playlist takes its place. Remove one of them."
