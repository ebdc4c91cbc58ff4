"""What each route in the table of `companion.py` does."""

import asyncio
import json
from pathlib import Path
from typing import Any, TypeVar

from aiohttp import web
from pydantic import BaseModel, ValidationError

from pixelspan.errors import BadInput, Fault
from pixelspan.host.interfaces import list_interfaces
from pixelspan.library.file import SequenceFile
from pixelspan.peers import listing
from pixelspan.peers.group import Group
from pixelspan.peers.link import Ask
from pixelspan.peers.models import Id, Member, Model
from pixelspan.peers.pairing import find_address
from pixelspan.peers.relay import passed_on
from pixelspan.peers.shows import Candidate, Plan
from pixelspan.web.routes.library import no_such_sequence
from pixelspan.web.routes.uploads import as_refusal, pieces_of
from pixelspan.web.server.guesses import Guesses
from pixelspan.web.server.messages import Refusal, json_response, read_json

_USUAL_PORT = 8080
_READS_AT_ONCE = 6

Body = TypeVar("Body", bound=BaseModel)


class _NewMember(Model):
    address: str
    token: str


class _Named(Model):
    name: str


class _Sequence(_Named):
    pis: list[Id] | None = None


class Routes:
    def __init__(self, group: Group, guesses: Guesses) -> None:
        self._group = group
        self._guesses = guesses
        self._changing = asyncio.Lock()
        self._listing = asyncio.Lock()
        # Anyone may read, and must not fill the memory with answers.
        self._reading = asyncio.Semaphore(_READS_AT_ONCE)
        self._songs: tuple[object, list[listing.Entry]] = None, []

    async def list_all(self, request: web.Request) -> web.Response:
        group = self._group
        async with self._listing:
            listening = asyncio.sleep(0, []) if request.query.get("heard") == "0" else group.parts.listen()
            heard, _ = await asyncio.gather(listening, group.watch.keep_fresh())
            summary = await group.summariser.full()
            songs = await self._missing_songs(summary.songs or [], summary.songs_digest)
        presences, answering = group.watch.presences, group.watch.answering()
        own = listing.describe_own(group.roster.id, group.relay.own_address, summary)
        members = [listing.describe_member(group.roster.members[pi], each) for pi, each in presences.items()]
        members.sort(key=lambda entry: (entry["name"].casefold(), entry["id"]))
        waiting = [*group.outbox.waiting(), *(each for _, theirs in answering for each in theirs.waiting)]
        listing.mark_stale([own, *members], waiting)
        runs = {each.summary.run for each in presences.values() if each.summary}
        peers = [*members, *listing.describe_strangers(heard, members, runs)]
        warnings = [*dict.fromkeys(group.folder.troubles.values()), *listing.clashes([own, *peers])]
        return json_response({"peers": peers, "self": own, "warnings": warnings, "missing_songs": songs})

    async def _missing_songs(self, own: list[str], digest: str) -> list[listing.Entry]:
        presences = self._group.watch.presences
        known = {pi: each for pi, each in presences.items() if each.songs is not None and not each.is_absent}
        key = self._group.roster.id, digest, {pi: each.songs_digest for pi, each in known.items()}
        if key != self._songs[0]:
            songs = {self._group.roster.id: frozenset(own)} | {pi: each.songs or () for pi, each in known.items()}
            self._songs = key, await asyncio.to_thread(listing.missing_songs, songs)
        return self._songs[1]

    async def pair(self, request: web.Request) -> web.Response:
        named = await _read(request, _NewMember, '{"address": "192.168.1.20:8080", "token": "that Pi\'s"}')
        address = await find_address(named.address, _USUAL_PORT)
        async with self._changing:
            member = await self._group.pair(address, named.token)
        return json_response({"id": member.id, "name": member.name, "address": address})

    async def remove(self, request: web.Request) -> web.Response:
        group, name = self._group, request.match_info["name"]
        async with self._changing:
            is_own_name = name == group.summariser.brief().name and not self._named(name) and group.roster.members
            if name == group.roster.id or is_own_name:
                await group.leave()
            else:
                await group.remove(member := self._member(name))
                name = member.name
        return json_response({"removed": name})

    async def become(self, request: web.Request) -> web.Response:
        named = await _read(request, _Named, '{"name": "roof"}')
        async with self._changing:
            return json_response(await self._group.become(self._member(named.name)))

    async def be_paired(self, request: web.Request) -> web.Response:
        group = self._group
        if "number" not in request.query:
            return await group.pairing.start(request, group.parts.config.token)
        theirs, response = await group.pairing.finish(request, self._guesses)
        group.watch.follow_roster()
        if theirs:
            await group.welcome(theirs)
        return response

    async def take_message(self, request: web.Request) -> web.Response:
        return await self._group.link.take(request, self._group.serve)

    async def relay(self, request: web.Request) -> web.Response:
        pi, headers = request.match_info["id"], request.headers
        try:
            ask = Ask(
                route=request.raw_path.split("/", 4)[4],
                method=request.method,
                type=headers.get("Content-Type", ""),
                tag=headers.get("If-Match", ""),
                length=request.content_length if request.body_exists else 0,
            )
        except (ValueError, IndexError):
            raise Refusal(400, "The route or a header is too long, or not plain ASCII.") from None
        if pi == self._group.roster.id:
            raise Refusal(404, "That is this Pi. Use its own routes.")
        if request.method == "GET":
            async with self._reading:
                answer = await self._group.relay.ask(pi, ask)
        else:
            answer = await self._group.relay.ask(pi, ask, (bytes(each) async for each in pieces_of(request, "it")))
            if presence := self._group.watch.presences.get(pi):
                presence.hurry()
        # Whatever a member sends, a browser never takes it for a page or a script.
        response = web.Response(body=answer.body, status=passed_on(answer.status), content_type="application/json")
        response.headers.update({"ETag": answer.tag} if answer.tag else {})
        return response

    async def take_show(self, request: web.Request) -> web.Response:
        group, own = self._group, self._group.summariser.brief()
        hosts = {each.address for each in list_interfaces() if not each.loopback}
        pis = [Candidate(group.roster.id, own.name, hosts, own.controller)]
        for pi, member in group.roster.members.items():
            pis.append(Candidate(pi, member.name, {member.address.partition(":")[0]}, member.controller))
        return json_response(await group.shows.take(request, pis))

    async def preview_show(self, request: web.Request) -> web.Response:
        return json_response(await self._group.shows.preview(await _read_plan(request)))

    async def apply_show(self, request: web.Request) -> web.Response:
        work = self._group.shows.apply(await _read_plan(request))
        return json_response(await asyncio.shield(self._group.tasks.start(work)))

    async def undo_show(self, _: web.Request) -> web.Response:
        return json_response(await asyncio.shield(self._group.tasks.start(self._group.shows.undo())))

    async def send_sequence(self, request: web.Request) -> web.Response:
        group, wanted = self._group, await _read(request, _Sequence, '{"name": "song.fseq"}')
        with as_refusal():
            path = await asyncio.to_thread(group.parts.library.path, wanted.name)
        if not await asyncio.to_thread(path.exists):
            raise await no_such_sequence(group.parts.library, wanted.name)
        with as_refusal():
            await asyncio.to_thread(_check_whole, path)
        members = [pi for pi in group.roster.members if wanted.pis is None or pi in wanted.pis]
        await group.outbox.hold_sequence(path.name, members)
        for pi in members:
            group.outbox.send_soon(pi, at_once=True)
        return json_response({"pis": members})

    async def set_master(self, body: dict[str, Any]) -> list[dict[str, str]]:
        return await self._group.set_master(json.dumps(body).encode())

    def _named(self, name: str) -> list[Member]:
        return [member for pi, member in self._group.roster.members.items() if name in (pi, member.name)]

    def _member(self, name: str) -> Member:
        found = self._named(name)
        if not found:
            raise Refusal(404, f'No member is named "{name[:80]}". GET /api/peers lists them.')
        if len(found) > 1:
            raise Refusal(409, f'{len(found)} members are named "{name}". Give its id, from GET /api/peers.')
        return found[0]


def _check_whole(path: Path) -> None:
    """xLights gives each controller a file with only its own channels, under the song's name."""
    with SequenceFile(path, verify=False) as file:
        if len(ranges := file.header.ranges) > 1 or ranges[0][0]:
            fix = "Upload the whole sequence that xLights saved, or use FPP Connect for each Pi"
            raise BadInput(path.name, [Fault("", "holds only one controller's channels", fix)])


async def _read_plan(request: web.Request) -> Plan:
    return await _read(request, Plan, '{"show": "...", "pis": [{"id": "...", "controller": "roof"}]}')


async def _read(request: web.Request, model: type[Body], example: str) -> Body:
    try:
        return model.model_validate(await read_json(request))
    except ValidationError as error:
        raise Refusal(400, f'"{error.errors()[0]["loc"][0]}" is missing or wrong. Send {example}.') from None
