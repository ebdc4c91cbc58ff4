"""All that the first frame needs: the engine, with the master and the look as they were left.

On a small Pi the rest of the service takes seconds to load, and the lights run meanwhile.
"""

import asyncio
import signal

from pixelspan.app.looks import LookKeeper
from pixelspan.config.rig import Rig
from pixelspan.control.keeper import MasterKeeper
from pixelspan.control.master_file import MasterFile
from pixelspan.diagnosis.notices import Notices
from pixelspan.engine.engine import Engine


class FirstLight:
    """For use on the event loop's thread only."""

    def __init__(self, rig: Rig, master_file: MasterFile | None = None) -> None:
        self.engine = Engine(rig)
        self.notices = Notices()
        self.master_keeper = MasterKeeper(master_file, self.notices)
        self.master = self.master_keeper.master
        self.stored_setting = self.master.setting
        """Before the schedule has caught up."""
        self.stopping = asyncio.Event()

    async def start(self, *, waits_for_ports: bool = False) -> None:
        """Raises Failure if a port is taken, unless it `waits_for_ports`."""
        for number in (signal.SIGINT, signal.SIGTERM):  # from here on, a stop must blank the strips
            asyncio.get_running_loop().add_signal_handler(number, self.stopping.set)
        await self.master_keeper.configure(self.engine.rig)
        self.engine.set_master(self.master.level)  # before the first frame, so that dark lights never flash
        self._followed = self.master.setting
        self.master.listen(self._follow_master)
        self.looks = LookKeeper(self.engine, self.master, self.notices)
        self.engine.start(waits_for_ports=waits_for_ports)

    def _follow_master(self) -> None:
        old, new = self._followed, self.master.setting
        self._followed = new
        if old.look == new.look or (old.on, old.brightness) != (new.on, new.brightness):  # or a slow fade goes on
            self.engine.set_master(self.master.level, self.master.fade_seconds)
