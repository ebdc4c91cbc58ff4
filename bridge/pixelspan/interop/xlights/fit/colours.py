"""Fits xLights' strings to what only the config knows: its LEDs' order, which have a white, and which take 16 bits.

xLights decides how many channels a node has. A strip keeps its `white` and `bits` for as long as they agree with that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pixelspan.config.xlights.attributes import shown
from pixelspan.devices.table import DRIVERS
from pixelspan.interop.xlights.fit.remarks import Entry
from pixelspan.interop.xlights.fit.report import Report
from pixelspan.interop.xlights.fit.strips import FittedString
from pixelspan.interop.xlights.layout import PixelString
from pixelspan_outputs.chips import CHIPS, WITHOUT_WHITE

_NEW = Entry({})


def usual_order(output: Entry) -> str:
    """That of strips which name none."""
    chip = output.text("chip").lower() or "ws2812b"
    driver = DRIVERS.get(output.text("driver").lower())
    return driver.model_construct(name="", driver="", chip=chip).default_order() if driver and chip in CHIPS else "RGB"


def chip_for(port: int, named: str | None, strings: Sequence[PixelString], report: Report) -> str | None:
    """For an output that gets its first strips: the chip that the show names, if it has the nodes' channels."""
    if all(string.width == 4 for string in strings):
        return named if named in WITHOUT_WHITE else "sk6812-rgbw"
    if named in WITHOUT_WHITE:
        report.warn(
            f"Guessed at port {port}: it has RGB nodes, and {named} LEDs are RGBW. Its output gets the chip"
            f" {WITHOUT_WHITE[named]}, so that each node is three bytes."
        )
        return WITHOUT_WHITE[named]
    return named


def fit_colours(
    line: Sequence[list[PixelString]], usual: str, strips: Mapping[str, Entry], report: Report
) -> list[list[FittedString]]:
    """`line` has the strings of each port that one output carries, and `strips` are the config's."""
    known = [(string, strips.get(string.name, _NEW)) for port in line for string in port]
    has_white = len(usual) == 4 or any(string.width == 3 and _makes_white(old) for string, old in known)
    fitted = (_fit(string, old, usual, report, has_white=has_white) for string, old in known)
    ports = [[next(fitted) for _ in port] for port in line]
    widths = (4 if has_white or all(string.width == 4 for string in port) else 3 for port in ports)
    return [[_as_wide_as(width, string, report) for string in port] for width, port in zip(widths, ports, strict=True)]


def _fit(sent: PixelString, old: Entry, usual: str, report: Report, *, has_white: bool) -> FittedString:
    string = FittedString(**vars(sent))
    if string.width in (3, 4):
        order = _with_width(string.order, string.width)
        if order != string.order.upper():
            text = f"the order {shown(string.order)} does not fit {'RGBW'[: string.width]} nodes, so {order} is used"
            report.guess(string.name, text)
        string = replace(string, order=_choose_order(string, order, old, usual, report), sent_order=order)
    white, bits = old.keys.get("white"), old.keys.get("bits")
    if has_white and string.width == 3:
        before = old.text("order") or usual
        white_at = before.index("W") if "W" in before else 3
        if len(old.text("order")) == 4 and not _makes_white(old):
            report.warn(
                f"xLights sends {shown(string.name)} RGB in place of RGBW, so its white stays dark. If its LEDs have no"
                " white, give its output an RGB chip."
            )
        is_implied = len(usual) == 4 and white_at == 3
        if not _makes_white(old):
            white = None if is_implied and white is None and string.order != "RGB" else "off"
        string = replace(string, white_at=None if is_implied else white_at)
    elif white is not None and not (string.width == 4 and old.text("white") == "SENT"):
        report.warn(f"Removed white from {shown(string.name)}: xLights does not send it RGB for RGBW LEDs.")
        white = None
    if bits == 16:
        # xLights has no such nodes, but a model may have two nodes for each pixel.
        if string.width in (3, 4) and string.pixels % 2 == 0 and string.pixels // 2 == old.keys.get("pixels"):
            string = replace(string, pixels=string.pixels // 2)
        else:
            report.warn(f"Removed bits = 16 from {shown(string.name)}: xLights sends it one channel a colour.")
            bits = None
    return replace(string, white=white, bits=bits)


def _choose_order(string: PixelString, sent: str, old: Entry, usual: str, report: Report) -> str:
    """The config's, which the Order test may have found, unless xLights has changed its own."""
    if old is _NEW:
        return sent
    own = _with_width(old.text("order") or usual, string.width)
    # With nothing on record, plain RGB is what xLights sends for a model that sets no order.
    last = old.remark.sent.get("order", "RGB") if old.remark else "RGB"
    return own if report.keeps(string.name, old, "order", own, _with_width(last, string.width), sent) else sent


def _with_width(order: str, width: int) -> str:
    letters, order = "RGBW"[:width], order.upper()
    choices = order, f"{order.replace('W', '')}W"[:width], letters
    return next(choice for choice in choices if sorted(choice) == sorted(letters))


def _as_wide_as(width: int, string: FittedString, report: Report) -> FittedString:
    """Nodes of another width than their line's LEDs still get the right bytes, if those pass through unchanged."""
    if string.width in (3, width):
        return string
    letters = "RGBW"[:width]
    pixels, padding = -(-string.channels // width), -string.channels % width
    text = (
        f"its {string.channels} channels, {string.width} to a node, go out unchanged as {pixels} {letters} pixels,"
        " without its colour order, grouping, zigzag or reversal"
    )
    report.guess(string.name, f"{text}; the next {padding} channels fill the last pixel" if padding else text)
    nulls = {key: -(-getattr(string, key) * string.width // width) for key in ("null_start", "null_end")}
    plain = replace(string, pixels=pixels, width=width, group=1, zigzag=0, reverse=False, **nulls)
    return replace(plain, order=letters, sent_order=letters, white=None, bits=None)


def _makes_white(old: Entry) -> bool:
    return old.text("white") not in ("", "SENT")
