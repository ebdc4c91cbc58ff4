"""What the owner is told of a fit, and whose value stands where the config and xLights disagree."""

from pixelspan.config.xlights.attributes import shown
from pixelspan.interop.xlights.fit.remarks import Entry
from pixelspan.interop.xlights.layout import Layout


class Report:
    def __init__(self, layout: Layout) -> None:
        self.notes = list(layout.notes)
        self._imported = layout.imported

    def warn(self, note: str) -> None:
        self.notes.append(note)

    def tell(self, note: str) -> None:
        """For what the user asked for. An upload leaves it out, since its notes are raised as a problem."""
        if self._imported:
            self.notes.append(note)

    def guess(self, name: str, text: str) -> None:
        self.warn(f"Guessed at {shown(name)}: {text}.")

    def keeps(self, name: str, old: Entry, key: str, own: str, last: str, sent: str) -> bool:
        """Whether a strip keeps its `own` value of a key, for which xLights has `sent`, and had `last`.

        Where there is no record, `last` is the default. That is what an upload holds for an option that is not set.
        """
        if own == sent:
            return False
        is_recorded = bool(old.remark and old.remark.protocol)
        # A show's files hold every option, so with no record only an order that was written out is taken for a choice.
        may_keep = is_recorded or not self._imported or (key == "order" and key in old.keys)
        is_kept, is_length = may_keep and sent == last, key == "pixels"
        advice = f" If the string has {own}, give its model that many in xLights." if is_length else ""
        if is_kept:
            say = self.warn if is_length or not is_recorded else self.tell
            say(f"Kept {key} = {own} on the strip {shown(name)}, though xLights has {sent}.{advice}")
        elif is_length:
            say = self.tell if own == last else self.warn
            say(f"Changed the strip {shown(name)} from {own} pixels to the show's {sent}.{advice}")
        elif own != last:
            self.warn(f"Changed {key} on the strip {shown(name)} from {own} to the show's {sent}.")
        return is_kept
