"""xLights' two files for all Pis: which controller each is, what would change on it, applying that, and undoing it."""

import asyncio
import hashlib
import re
from collections.abc import Awaitable, Iterable
from contextlib import suppress
from typing import Annotated, Any, NamedTuple

from aiohttp import web
from pydantic import Field

from pixelspan.errors import BadInput
from pixelspan.interop.xlights.import_route import PARTS, bad_show, describe_controllers, read_files
from pixelspan.interop.xlights.importer import controller_title
from pixelspan.interop.xlights.show.folder import parse_show
from pixelspan.peers.folder import Folder
from pixelspan.peers.link import Ask
from pixelspan.peers.models import MAX_PIS, Count, Id, Model, Tag, Words
from pixelspan.peers.outbox import SHOW_IS_GONE, Applied, Outbox, ShowDelivery, ShowName
from pixelspan.peers.relay import UNREADABLE, Relay, content_of
from pixelspan.peers.roster import Roster
from pixelspan.peers.watch import Watch
from pixelspan.web.server.messages import Refusal

_AT_ONCE = 8


class Candidate(NamedTuple):
    id: str
    name: str
    hosts: set[str]
    controller: str
    """The title of the one that it was last imported from."""


class Choice(Model):
    id: Id
    controller: Annotated[str, Field(min_length=1, max_length=300)]
    tag: Tag | None = None
    """The ETag of its preview. Without one, it takes the show only if that moves nothing else."""


class Plan(Model):
    show: ShowName
    pis: Annotated[list[Choice], Field(min_length=1, max_length=MAX_PIS)]


class _Preview(Model):
    pixels: Count
    strips: Count
    changes: Annotated[list[Words], Field(max_length=1000)]
    more_changes: Count = 0
    risks: Annotated[list[Words], Field(max_length=1000)]
    notes: Annotated[list[Words], Field(max_length=1000)]


def match(controllers: list[dict[str, Any]], pis: list[Candidate]) -> dict[str, str]:
    """By the last import, then by address, then by name. A Pi is never moved to another controller unasked."""
    titles = {controller_title(each["name"]): each["name"] for each in controllers}
    found = {pi.id: titles[pi.controller] for pi in pis if pi.controller in titles}
    for fits in (_has_address, _has_name):
        for controller in (each for each in controllers if each["name"] not in found.values()):
            fitting = [pi.id for pi in pis if not pi.controller and pi.id not in found and fits(pi, controller)]
            if len(fitting) == 1:
                found[fitting[0]] = controller["name"]
    return found


def _has_address(pi: Candidate, controller: dict[str, Any]) -> bool:
    address = controller["address"].casefold()
    return address in pi.hosts or address.removesuffix(".local") == pi.name.casefold()


def _has_name(pi: Candidate, controller: dict[str, Any]) -> bool:
    ours, theirs = (re.sub(r"[\W_]", "", name.casefold()) for name in (pi.name, controller["name"]))
    return ours == theirs != ""


class Shows:
    """The methods raise Refusal."""

    def __init__(self, folder: Folder, roster: Roster, relay: Relay, outbox: Outbox, watch: Watch) -> None:
        self._folder = folder
        self._roster = roster
        self._relay = relay
        self._outbox = outbox
        self._watch = watch
        self._busy = asyncio.Lock()
        self._displaced: dict[str, ShowDelivery] = {}
        """The deliveries of the previous show that were still waiting. Undo brings them back."""
        self._number: int | None = None

    @property
    def _can_undo(self) -> bool:
        held = self._outbox.held
        return self._number == held.latest_show and bool(self._outbox.applied or held.shows)

    async def take(self, request: web.Request, pis: list[Candidate]) -> dict[str, Any]:
        self._refuse_if_busy()
        async with self._busy:
            files = await read_files(request)
            try:
                controllers = describe_controllers(await asyncio.to_thread(parse_show, *files))
            except BadInput as error:
                raise bad_show(error) from None
            name, form = await asyncio.to_thread(_as_form, files)
            needed = (*self._outbox.held.shows.values(), *self._displaced.values())
            await self._folder.keep_only("show-*", {name, *(delivery.show for delivery in needed)})
            if not self._folder.has(name) and not await self._folder.write(name, form):
                raise Refusal(507, self._folder.troubles.pop(name))
        return {"show": name, "controllers": controllers, "matches": match(controllers, pis)}

    async def preview(self, plan: Plan) -> dict[str, Any]:
        async def preview_on(choice: Choice) -> dict[str, Any]:
            delivery = ShowDelivery(show=plan.show, controller=choice.controller)
            try:
                if self._is_absent(choice.id):
                    return {"id": choice.id, "error": "It is absent.", "is_away": True}
                answer = await self._outbox.import_on(choice.id, delivery, is_preview=True)
                return {**_Preview.model_validate(content_of(answer)).model_dump(), "id": choice.id, "tag": answer.tag}
            except ValueError:
                return {"id": choice.id, "error": UNREADABLE, "is_away": False}
            except Refusal as refusal:
                return {"id": choice.id, "error": str(refusal), "is_away": refusal.status == 502}

        return {"pis": await _for_each(map(preview_on, plan.pis))}

    async def apply(self, plan: Plan) -> dict[str, Any]:
        outbox, members = self._outbox, self._roster.members
        if any(choice.id != self._roster.id and choice.id not in members for choice in plan.pis):
            raise Refusal(404, "One of those Pis is not a member. GET /api/peers lists them.")
        if not self._folder.has(plan.show):
            raise Refusal(409, SHOW_IS_GONE)
        self._refuse_if_busy()
        async with self._busy:
            await outbox.settle()
            deliveries = {choice.id: self._delivery(plan.show, choice) for choice in plan.pis}
            self._displaced = outbox.held.shows
            await outbox.hold_show(dict(deliveries))
            self._number = outbox.held.latest_show

            async def apply_on(pi: str) -> dict[str, Any]:
                if not self._is_absent(pi):
                    with suppress(Refusal):
                        await outbox.send_show(pi)
                is_held, error = pi in outbox.held.shows, deliveries[pi].error
                if is_held and pi == self._roster.id:  # nothing would try again
                    del outbox.held.shows[pi]
                    error = error or "It is busy with another show. Try again."
                state = "refused" if error else "waiting" if is_held else "changed" if pi in outbox.applied else "done"
                return {"id": pi, "state": state, "error": error}

            results = await _for_each(map(apply_on, deliveries))
            await outbox.save()
        await self._watch.ask_all()
        return {"pis": results}

    async def undo(self) -> dict[str, Any]:
        self._refuse_if_busy()
        async with self._busy:
            await self._outbox.settle()
            if not self._can_undo:
                raise Refusal(409, "This Pi has no show to undo. Each Pi's history, under System, has every version.")
            applied, self._number = self._outbox.applied, None
            await self._outbox.hold_show({})
            results = await _for_each(self._undo_on(pi, change) for pi, change in applied.items())
            await self._outbox.hold_show(self._displaced)
            self._displaced = {}
        await self._watch.ask_all()
        return {"pis": results}

    async def _undo_on(self, pi: str, change: Applied) -> dict[str, Any]:
        route = f"config/history/{change.undo}"
        try:
            if content_of(await self._relay.ask(pi, Ask(route=route))).get("library_changes"):
                raise Refusal(409, "Its sequences or maps have changed since, and would go back too.")
            content_of(await self._relay.ask(pi, Ask(route=f"{route}/restore", method="POST", tag=change.tag)))
        except Refusal as refusal:
            return {"id": pi, "error": "Its config has changed since." if refusal.status == 412 else str(refusal)}
        return {"id": pi, "error": None}

    def _delivery(self, show: str, choice: Choice) -> ShowDelivery:
        """With no preview, it is meant for the config that was last seen."""
        member = self._roster.members.get(choice.id)
        tag = choice.tag or (member.copy_tag.partition(" ")[0] if member else "")
        return ShowDelivery(show=show, controller=choice.controller, tag=tag, is_accepted=bool(choice.tag))

    def _is_absent(self, pi: str) -> bool:
        return pi in self._watch.presences and self._watch.presences[pi].is_absent

    def _refuse_if_busy(self) -> None:
        if self._busy.locked():
            raise Refusal(503, "Another show is on its way to the Pis. Try again when that is done.")


def _as_form(files: list[bytes]) -> tuple[str, bytes]:
    """A file cannot hold its own hash, so that is a safe boundary."""
    name = f"show-{hashlib.sha256(b''.join(hashlib.sha256(file).digest() for file in files)).hexdigest()[:32]}"
    head = '--{}\r\nContent-Disposition: form-data; name="{}"\r\n\r\n'
    parts = (
        piece
        for part, file in zip(PARTS, files, strict=True)
        for piece in (head.format(name, part).encode(), file, b"\r\n")
    )
    return name, b"".join([*parts, f"--{name}--\r\n".encode()])


async def _for_each(work: Iterable[Awaitable[dict[str, Any]]]) -> list[dict[str, Any]]:
    slots = asyncio.Semaphore(_AT_ONCE)

    async def in_turn(one: Awaitable[dict[str, Any]]) -> dict[str, Any]:
        async with slots:
            return await one

    return await asyncio.gather(*map(in_turn, work))
