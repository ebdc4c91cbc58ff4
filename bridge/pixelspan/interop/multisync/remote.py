"""The thread that plays what the master plays. It is the player's time base, and alone touches the follower.

It is never joined: a dead disk can hold it in a read for minutes. Once it is stopped it shows and says nothing.
"""

from collections import deque
from collections.abc import Callable
from math import inf

from pixelspan.config.rig import Rig
from pixelspan.core.priority import Priority
from pixelspan.diagnosis.problems import Code, Problem
from pixelspan.engine.engine import Engine
from pixelspan.errors import BadInput, printable
from pixelspan.interop.multisync import songs
from pixelspan.interop.multisync.follower import HOLD_SECONDS, Follower, Song
from pixelspan.interop.multisync.problems import SONG_PROBLEM_SECONDS, SongProblems
from pixelspan.library.file import Identity, SequenceFile, identity_of
from pixelspan.playback.channels import dark_frame
from pixelspan.playback.player import Outlet, Player
from pixelspan.status import MultiSyncStatus
from pixelspan_protocols.fseq.header import Header
from pixelspan_protocols.multisync import Blank, Sync

DARK_SECONDS = 2.0
"""Between a blank and `on_loss`, so that a master that blanks between songs starts no idle picture."""
_LOOK_SECONDS = 1.0
_RIVAL_SECONDS = 10.0
"""How long the problem of two masters outlasts its cause."""
_ASKING_SECONDS = 10.0
"""A master that has been silent for this long no longer asks for its song."""
_LONGEST_SLEEP = 600.0
_OVERRUN_SECONDS = 1.0
_MOST_WAITING = 4096
_ROUNDING = 1e-6


class Remote:
    def __init__(self, engine: Engine, tell: Callable[[Code, Problem | None], None]) -> None:
        """`tell` raises or clears a problem, from the remote's thread."""
        self._engine, self._now = engine, engine.runtime.now
        self._follower = Follower()
        self._packets: deque[tuple[float, str, Sync | Blank]] = deque(maxlen=_MOST_WAITING)
        self._woken = engine.runtime.event()
        self._outlet = Outlet(engine.show_sequence, Priority.MULTISYNC)
        self._delay = 0.0
        self._wake_at = self._look_at = inf
        self._song: Song | None = None
        self._player: Player | None = None
        self._tried: tuple[Rig, Identity | None] | None = None
        """What the song was last opened with."""
        self._folder: Identity | None = None
        """The library as it was then. A change may bring a nearer name."""
        self._problems = SongProblems(tell)
        self._is_lit = self._drives = False
        self._lit_until = -inf

    def start(self) -> None:
        self._engine.runtime.spawn("multisync", self._run)

    def stop(self) -> None:
        self._outlet.close()
        self._woken.set()

    def set_offset(self, seconds: float) -> None:
        """To play later, packets are put off, stops and all. To play earlier, only the position can move."""
        self._delay, self._follower.lead = max(seconds, 0), max(-seconds, 0)

    def hear(self, packet: Sync | Blank, address: str) -> None:
        self._packets.append((self._now(), address, packet))
        self._woken.set()

    def status(self, port: int, *, listening: bool) -> MultiSyncStatus:
        follower, now, song, player = self._follower, self._now(), self._song, self._player
        status = MultiSyncStatus(
            port=port,
            listening=listening,
            state="idle",
            master=follower.master,
            song=None,
            position=None,
            length=None,
            error_ms=None,
            silent_for=round(now - follower.heard_at, 1) if follower.heard_at > -inf else None,
        )
        clock = song.clock if song else None
        if song and player and clock:
            if (position := clock.position(now)) < (length := player.sequence.header.seconds):
                status["state"], status["song"], status["length"] = "playing", song.name, length
                status["position"], status["error_ms"] = round(max(position, 0), 3), round(clock.error * 1000, 1)
        elif song and now - follower.heard_at < _ASKING_SECONDS:
            status["state"] = "waiting" if player or not self._tried else "failed"
            status["song"] = printable(song.name)
        return status

    def next_frame(self, shown: int, header: Header) -> int | None:
        playing = self._player
        self._catch_up()
        if self._outlet.is_closed or self._player is not playing or not (self._song and self._song.clock):
            return None
        due = max(int(self._song.clock.position(self._now()) * 1000 / header.step_ms + _ROUNDING), 0)
        return due + 1 if due == shown else due

    def wait_for(self, frame: int, header: Header) -> bool:
        assert self._song
        assert self._song.clock
        due = self._song.clock.time_of(frame * header.step_ms / 1000)
        self._sleep_until(due)
        return self._now() >= due - _ROUNDING / 1000

    def _run(self) -> None:
        while not self._outlet.is_closed:
            self._catch_up()
            song, player = self._song, self._player
            if song and player and song.clock and song.clock.position(self._now()) < _last_frame_ends(player):
                self._play(song, player)
            else:
                self._sleep_until(self._rest())
        self._close()

    def _play(self, song: Song, player: Player) -> None:
        try:
            for _ in player.play(self):
                self._is_lit = self._drives = True
                self._lit_until = self._now() + self._follower.lead + HOLD_SECONDS
        except BadInput as error:
            self._fail(songs.damaged(song.name, self._follower.master, error), song)
            return
        if player is self._player and song.clock:
            self._sleep_until(song.clock.time_of(player.sequence.header.seconds))

    def _rest(self) -> float:
        """Holds the picture, then goes dark, then lets go. Returns when the next of those is due."""
        now, follower = self._now(), self._follower
        dark_at = follower.hold_until if follower.hold_until > -inf else self._lit_until
        if self._is_lit:
            if now < dark_at and (self._player or not self._song):
                return dark_at
            self._is_lit, self._lit_until = False, now
            self._outlet.show(dark_frame(self._engine.rig))
        if self._drives:
            lets_go_at = max(self._lit_until + DARK_SECONDS, follower.hold_until if self._player else -inf)
            if now < lets_go_at:
                return lets_go_at
            self._drives = False
            self._outlet.show(None)
        return inf

    def _sleep_until(self, at: float) -> None:
        """Or until a packet comes."""
        seconds = min(at, self._wake_at) - self._now()
        if seconds > 0 and not self._outlet.is_closed:
            self._woken.wait(min(seconds, _LONGEST_SLEEP))

    def _catch_up(self) -> None:
        self._woken.clear()
        follower, packets, now = self._follower, self._packets, self._now()
        heard_before = follower.heard_at
        while packets and packets[0][0] + self._delay <= now:
            at, address, packet = packets.popleft()
            follower.hear(packet, address, at + self._delay)
        if follower.song is not self._song:
            self._close()
            self._song, self._tried = follower.song, None
        if self._song and (not self._tried or self._tried[0] is not self._engine.rig):
            self._open(self._song)
        if follower.heard_at > heard_before and self._song and self._player:
            self._check_length(self._song, self._player.sequence.header)
        if follower.rival:
            self._tell_of_rival(follower.rival[0])
        if now >= self._look_at:
            self._look(now)
        self._wake_at = min(follower.settle(now), self._look_at, packets[0][0] + self._delay if packets else inf)

    def _open(self, song: Song) -> None:
        """Also after a reload, which may have moved the library or the channels."""
        rig, master = self._engine.rig, self._follower.master
        self._folder = identity_of(rig.library_folder)
        path = songs.find(rig, song.name)
        found = identity_of(path) if path else None  # first, so that a copy that ends meanwhile is noticed
        try:
            if path and not (self._player and self._player.sequence.identity == found):
                # The song has begun, so there is no time to look through the file. Uploads have been checked.
                opened = Player(SequenceFile(path, verify=False), lambda: self._engine.rig, self._outlet.show)
                self._close()
                self._player, song.step = opened, opened.sequence.header.step_ms / 1000
        except BadInput as error:
            self._fail(songs.damaged(song.name, master, error), song)
        else:
            if not self._player:
                self._fail(songs.missing(rig, song.name, master), song)
            else:
                self._check_channels(rig, song, self._player.sequence.header)
        self._tried = rig, found

    def _check_channels(self, rig: Rig, song: Song, header: Header) -> None:
        problem = songs.lacking_channels(rig, song.name, self._follower.master, header)
        if problem and problem.severity == "error":
            self._fail(problem, song)
        else:
            self._replace_problems(song, problem)

    def _check_length(self, song: Song, header: Header) -> None:
        """Only the master's own word counts, since our clock runs on when it vanishes."""
        follower = self._follower
        position = song.clock.position(follower.heard_at) - follower.lead if song.clock else 0
        if position > header.seconds + _OVERRUN_SECONDS and not self._problems.has("multisync_short", song.name):
            self._raise(songs.short(song.name, follower.master, header), song.name, SONG_PROBLEM_SECONDS)

    def _fail(self, problem: Problem, song: Song) -> None:
        self._close()
        self._replace_problems(song, problem)

    def _replace_problems(self, song: Song, problem: Problem | None) -> None:
        self._problems.clear_song(song.name, keeping=problem.code if problem else None)
        if problem:
            self._raise(problem, song.name, SONG_PROBLEM_SECONDS)

    def _tell_of_rival(self, rival: str) -> None:
        self._follower.rival = None
        message = (
            f"Two MultiSync masters are playing at once: {self._follower.master} is followed, and {rival} is ignored."
            " Switch off MultiSync on one, or name the right one in allow under [network]. If both addresses are one"
            " machine's, take it off one of its networks."
        )
        self._raise(Problem("multisync_masters", "warning", message), "", _RIVAL_SECONDS)

    def _look(self, now: float) -> None:
        """While a problem stands: whether it has lapsed, or an upload has mended it."""
        song, rig = self._song, self._engine.rig
        is_asked_for = song is not None and now - self._follower.heard_at < _ASKING_SECONDS
        if song and is_asked_for and not self._player and self._tried:
            found = songs.identity(rig, song.name)
            if found != self._tried[1] or (not found and self._folder != identity_of(rig.library_folder)):
                self._open(song)
        self._problems.review(rig, now, song.name if song and is_asked_for else None)
        self._look_at = now + _LOOK_SECONDS if self._problems or (is_asked_for and not self._player) else inf

    def _raise(self, problem: Problem, name: str, seconds: float) -> None:
        rig = self._engine.rig
        # The file that plays may have been replaced since it was opened.
        found = self._player.sequence.identity if name and self._player else songs.identity(rig, name)
        self._problems.add(problem, name, self._now() + seconds, rig, found)
        self._look_at = min(self._look_at, self._now() + _LOOK_SECONDS)

    def _close(self) -> None:
        if player := self._player:
            self._player = None
            player.sequence.close()


def _last_frame_ends(player: Player) -> float:
    """A hair early, so that a wait for that moment is sure to pass it."""
    return player.sequence.header.seconds - _ROUNDING
