"""Each problem's headline, and what to do about it when nothing more exact is known."""

from typing import NamedTuple

from pixelspan.diagnosis.problems import Code, Problem


class Advice(NamedTuple):
    headline: str
    """It fits one or two lines of a phone."""
    action: str = ""
    """Left out where the rule always words its own."""


_SAME_CHANNELS = "Give the sender the same channels as the config has."
_UPLOAD_AGAIN = "Upload the song again, under Sequences."

ADVICE: dict[Code, Advice] = {
    "unmapped_universe": Advice(
        "Data arrives for an unused universe",
        "Make the protocol and the universe the same in the sender and in the config.",
    ),
    "unmapped_offset": Advice(
        "DDP arrives at an unused offset",
        "Make the protocol and the offset the same in the sender and in the config. In xLights, turn off"
        ' "Keep Channel Numbers" for this controller.',
    ),
    "universe_size": Advice("The universe size differs", "Make the size the same in the sender and in the config."),
    "short_packets": Advice("Too few channels arrive", _SAME_CHANNELS),
    "missing_universe": Advice("A universe does not arrive", _SAME_CHANNELS),
    "start_channel": Advice("The data starts at another channel"),
    "pixel_channels": Advice("RGB and RGBW are mixed up"),
    "strip_length": Advice("The sender has another length"),
    "universe_stopped": Advice(
        "A universe has stopped",
        "Turn it back on in the sender. If it is multicast, check the switch's IGMP settings, or send unicast.",
    ),
    "strips_overlap": Advice("Strips overlap"),
    "no_data": Advice("No data has come yet"),
    "data_lost": Advice(
        "The data has stopped", "If the show is not over, check that the sender's output is on, and its cable."
    ),
    "backup_driving": Advice("A backup is driving", "If that is not meant, check the main sender and its cable."),
    "fallback_playing": Advice("The fallback is playing", "It gives way as soon as data comes."),
    "all_zero": Advice("The data is all black"),
    "master_off": Advice("The master is down", "Turn it on and raise it, at the top of the dashboard."),
    "dimmer_off": Advice("A dimmer is at zero"),
    "preview_only": Advice("Only preview data arrives", "Take the console out of blind or preview mode."),
    "sender_refused": Advice("A sender is not allowed", "If that is your sender, add its address to [network] allow."),
    "packets_dropped": Advice("Some packets cannot be used", "If the lights are right, nothing needs to be done."),
    "interface_missing": Advice("The network interface is missing", "Check interface and bind under [network]."),
    "multicast_failed": Advice("Multicast cannot be received", "Send unicast, or name one interface under [network]."),
    "port_in_use": Advice("Another program holds a port", "Stop that program, and reload."),
    "source_outranked": Advice("One sender hides another"),
    "sources_merging": Advice("Two senders drive the same lights"),
    "protocol_hidden": Advice("One protocol hides another"),
    "too_many_sources": Advice("There are too many senders", "Stop one of them, or name your own in [network] allow."),
    "sync_missing": Advice("Sync packets do not arrive"),
    "sender_too_fast": Advice(
        "Some frames are skipped", "Slow the sender, or raise fps in the config, which refuses one that is too high."
    ),
    "sequence_gaps": Advice(
        "Packets are being lost", "Use a cable rather than Wi-Fi, and unicast rather than multicast."
    ),
    "kernel_drops": Advice("The Pi is dropping packets"),
    "output_failed": Advice(
        "An output has failed", "The details have the cause. If the Pi needs setting up, use Doctor, under System."
    ),
    "output_stalled": Advice("An output is stalled", "The details have the cause and what to do."),
    "output_late": Advice("An output is too slow"),
    "current_limited": Advice("Dimmed to stay in the current limit"),
    "config_broken": Advice("The config file is broken", "Mend it in the Config view."),
    "boot_file_refused": Advice("A file from the card was not used", "The details say why. Put it on the card again."),
    "no_token": Advice(
        "This controller has no token yet",
        "Put its card in a computer, and save one of 10 or more characters on the bootfs drive as pixelspan-token.txt.",
    ),
    "reload_failed": Advice("The config was not applied", "Correct it in the Config view, or in the file."),
    "web_port": Advice("The dashboard cannot listen", "Check host and port under [web]."),
    "web_token": Advice("The token cannot be stored", "Make the state folder writable, or set token under [web]."),
    "master_not_saved": Advice("The master cannot be saved", "Check that the state folder is writable and has room."),
    "under_voltage": Advice("The Pi's power supply is too weak"),
    "hot": Advice("The Pi is too hot"),
    "card_full": Advice("The card is full"),
    "overlay_root": Advice("Changes will be lost at a reboot"),
    "no_network": Advice("The Pi has no network"),
    "clock_unset": Advice("The schedule's clock is not set"),
    "schedule_long_on": Advice("The lights stay on for over 18 hours", "Check the days and times of the schedule."),
    "mdns_failed": Advice("The .local name is not announced", "Open the dashboard by its address."),
    "mqtt_failed": Advice("The MQTT broker cannot be used", "Check the broker, and the settings under [mqtt]."),
    "upload_refused": Advice("An upload from xLights was refused", "Mend what the details name, and upload again."),
    "upload_adjusted": Advice("An upload from xLights was adjusted", "Check what the details name in xLights."),
    "upload_port": Advice("xLights cannot upload", "The details say why the port is closed."),
    "sequence_unreadable": Advice("A sequence cannot be played", "Upload it under Sequences, or mend its name."),
    "sequence_incomplete": Advice(
        "The sequence lacks some channels", "Check the fseq channels, or render it with the whole layout."
    ),
    "look_missing": Advice("The chosen look is not in the config", "Choose another, or none, under the master."),
    "look_incomplete": Advice("The look cannot be played in full", "Upload what it lacks, under Sequences."),
    "multisync_missing": Advice("A song is not in the library", "Upload it under Sequences."),
    "multisync_damaged": Advice("A song cannot be read", _UPLOAD_AGAIN),
    "multisync_channels": Advice("A song lacks some channels", "Check the fseq channels, and upload the song again."),
    "multisync_short": Advice("A song ended early", _UPLOAD_AGAIN),
    "multisync_masters": Advice("Two MultiSync masters are playing", "Switch MultiSync off on one of them."),
    "multisync_refused": Advice("A MultiSync master is not allowed", "If it is yours, add it to [network] allow."),
    "multisync_port": Advice("The MultiSync port is closed", "Stop the program that holds it, which is often FPP."),
    "multisync_off": Advice("A MultiSync master is not followed", "To follow it, enable [multisync]."),
}

_FOR_OTHERS = "If it is not another controller's, add a strip for it."


def advised(problem: Problem) -> Problem:
    """Settles a rule's advice once the causes are known. A symptom gets none, since its cause has the right one."""
    if problem.caused_by:
        return problem._replace(advice="", test=None)
    if problem.code in ("unmapped_universe", "unmapped_offset") and problem.severity == "info":
        return problem._replace(advice=_FOR_OTHERS)
    if problem.code in ("output_failed", "output_stalled"):  # their facts have the fix, and their action points there
        return problem
    return problem._replace(advice=problem.advice or ADVICE[problem.code].action)
