"""members.py COUNT HOST PORT PI TOKEN: so many members of the Pi at the address PI, from PORT up.

They speak the real protocol and ask the Pi as often as real ones do, but run no lights. Pairing the first pairs all.
"""

import asyncio
import os
import random
import sys
from contextlib import suppress
from unittest.mock import AsyncMock

from aiohttp import web

from pixelspan.peers.folder import Folder
from pixelspan.peers.link import Answer, Ask, Link, Unreached
from pixelspan.peers.models import PICTURE_COLUMNS, PICTURE_ROWS, Hello, Member, Summary
from pixelspan.peers.pairing import Offer, Pairing
from pixelspan.peers.presence import IDLE_SECONDS
from pixelspan.peers.roster import Roster
from pixelspan.web.server.access import MESSAGE_ROUTE, PAIRING_ROUTE

COUNT, HOST, FIRST_PORT, PI, TOKEN = sys.argv[1:]
SONGS = [f"Song {number}.fseq" for number in range(50)]


class StandIn:
    def __init__(self, number):
        self.port, self.roster = int(FIRST_PORT) + number, Roster(Folder(None))
        self.member = Member(key=self.roster.key, address=f"{HOST}:{self.port}", name=f"pi-{number}")
        self.link, self.digest = Link(self.roster), ""
        self.pairing = Pairing(self.roster, self.link, self.offer)

    def offer(self):
        others = [each.member for each in everyone if each is not self]
        return Offer(own=self.member, members=others, removed=set(), runs={self.roster.id: "run"})

    async def be_paired(self, request):
        if "number" not in request.query:
            return await self.pairing.start(request, TOKEN)
        theirs, response = await self.pairing.finish(request, AsyncMock())
        for each in everyone:
            each.roster.add(theirs.own.model_copy(update={"address": PI}), set())
        return response

    async def serve(self, _, ask, opener, __):
        if ask.route == "copy":
            return Answer(bytes(20_000), tag="tag")
        hello = Hello.model_validate_json(await opener.read(10**6))
        self.digest = hello.roster
        summary = Summary(name=self.member.name, version="0.2.0", run="run", config="tag", roster_digest=hello.roster)
        if hello.songs is not None:
            summary.picture = [os.urandom(3 * PICTURE_COLUMNS).hex() for _ in range(PICTURE_ROWS)]
            summary.songs_digest, summary.songs = "songs", None if hello.songs else SONGS
        return Answer(summary.to_bytes())

    async def take(self, request):
        return await self.link.take(request, self.serve)

    async def keep_asking(self):
        await asyncio.sleep(random.uniform(0, IDLE_SECONDS))
        while True:
            hello = Hello(port=self.port, run="run", config="tag", roster=self.digest)
            for pi in [each for each in self.roster.members.values() if each.address == PI]:
                with suppress(Unreached):
                    await self.link.ask(pi, Ask(route="hello"), hello.to_bytes())
            await asyncio.sleep(IDLE_SECONDS)


async def main():
    everyone.extend(map(StandIn, range(int(COUNT))))
    for each in everyone:
        app = web.Application()
        app.add_routes([web.post(PAIRING_ROUTE, each.be_paired), web.post(MESSAGE_ROUTE, each.take)])
        await (runner := web.AppRunner(app)).setup()
        await web.TCPSite(runner, HOST, each.port).start()
    asking = asyncio.gather(*(each.keep_asking() for each in everyone))
    print("ready", flush=True)
    await asyncio.to_thread(sys.stdin.read)
    asking.cancel()
    await asyncio.gather(asking, *(each.link.session.close() for each in everyone), return_exceptions=True)


everyone = []
asyncio.run(main())
