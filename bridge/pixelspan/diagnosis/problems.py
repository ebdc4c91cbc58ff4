"""What a problem is, and the list of every code. Codes are public: docs/reference/problems.md explains each."""

from typing import Literal, NamedTuple

from pixelspan.status import Fix, Measurement, Severity

Code = Literal[
    "unmapped_universe",
    "unmapped_offset",
    "universe_size",
    "short_packets",
    "missing_universe",
    "start_channel",
    "pixel_channels",
    "strip_length",
    "universe_stopped",
    "strips_overlap",
    "no_data",
    "data_lost",
    "backup_driving",
    "fallback_playing",
    "all_zero",
    "master_off",
    "dimmer_off",
    "preview_only",
    "sender_refused",
    "packets_dropped",
    "interface_missing",
    "multicast_failed",
    "port_in_use",
    "source_outranked",
    "sources_merging",
    "protocol_hidden",
    "too_many_sources",
    "sync_missing",
    "sender_too_fast",
    "sequence_gaps",
    "kernel_drops",
    "output_failed",
    "output_stalled",
    "output_late",
    "current_limited",
    "config_broken",
    "boot_file_refused",
    "no_token",
    "reload_failed",
    "web_port",
    "web_token",
    "master_not_saved",
    "under_voltage",
    "hot",
    "card_full",
    "overlay_root",
    "no_network",
    "clock_unset",
    "schedule_long_on",
    "mdns_failed",
    "mqtt_failed",
    "upload_refused",
    "upload_adjusted",
    "upload_port",
    "sequence_unreadable",
    "sequence_incomplete",
    "look_missing",
    "look_incomplete",
    "multisync_missing",
    "multisync_damaged",
    "multisync_channels",
    "multisync_short",
    "multisync_masters",
    "multisync_refused",
    "multisync_port",
    "multisync_off",
]


class Problem(NamedTuple):
    code: Code
    severity: Severity
    facts: str
    """What was seen, in whole sentences."""
    subject: str = ""
    """Tells apart problems of one code. Never text from the network, so there are only so many."""
    props: tuple[str, ...] = ()
    """The names of those that it concerns."""
    caused_by: Code | None = None
    fix: Fix | None = None
    advice: str = ""
    """What to do. `advice.py` has the usual words, and takes this away from a symptom."""
    headline: str = ""
    """In place of its code's."""
    test: Measurement | None = None

    @property
    def message(self) -> str:
        return f"{self.facts} {self.advice}".rstrip()
