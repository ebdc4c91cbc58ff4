"""Keys, and messages that only the two ends of a pairing can read or make.

Each Pi has an X25519 key. The key of a pairing is what two of those agree on, so it never crosses the network, and
a Pi that introduces two others does not learn it.

A message is a random salt and then pieces, each a length and ChaCha20-Poly1305 text. The first is a head in JSON, and
an empty one is the last. Each piece is checked before it is used, so a large file can be passed on as it comes.
"""

import asyncio
import hashlib
import secrets
from collections.abc import AsyncIterable, AsyncIterator

from aiohttp import StreamReader
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from pixelspan.web.routes.uploads import PIECE_SECONDS

PIECE_BYTES = 2**16
_SALT_BYTES, _TAG_BYTES = 24, 16

Body = bytes | AsyncIterable[bytes]


class Unreadable(Exception):
    """A message was made with another key, changed on its way, cut short or too long."""


def new_private_key() -> str:
    return X25519PrivateKey.generate().private_bytes_raw().hex()


def public_key(private: str) -> str:
    return X25519PrivateKey.from_private_bytes(bytes.fromhex(private)).public_key().public_bytes_raw().hex()


def id_of(public: str) -> str:
    return hashlib.sha256(bytes.fromhex(public)).hexdigest()[:20]


def pairing_key(private: str, public: str) -> bytes:
    own = X25519PrivateKey.from_private_bytes(bytes.fromhex(private))
    try:
        return own.exchange(X25519PublicKey.from_public_bytes(bytes.fromhex(public)))
    except ValueError:  # a point that no real key gives
        raise Unreadable from None


class _Cipher:
    def __init__(self, key: bytes, salt: bytes, context: bytes) -> None:
        self.salt = salt
        self._aead = ChaCha20Poly1305(HKDF(SHA256(), 32, salt, b"pixelspan 1 " + context).derive(key))
        self._count = 0

    def _next_nonce(self) -> bytes:
        self._count += 1
        return self._count.to_bytes(12)


class Sealer(_Cipher):
    """For one message. `context` says whom it is for: a request names its receiver, and an answer its request."""

    def __init__(self, key: bytes, context: bytes) -> None:
        super().__init__(key, secrets.token_bytes(_SALT_BYTES), context)

    def whole(self, head: bytes, body: bytes) -> bytes:
        return b"".join([self.salt, self._piece(head), self._pieces(body), self._piece(b"")])

    async def stream(self, head: bytes, body: AsyncIterable[bytes]) -> AsyncIterator[bytes]:
        yield self.salt + self._piece(head)
        async for part in body:
            yield self._pieces(part)
        yield self._piece(b"")

    def _pieces(self, part: bytes) -> bytes:
        return b"".join(self._piece(part[at : at + PIECE_BYTES]) for at in range(0, len(part), PIECE_BYTES))

    def _piece(self, piece: bytes) -> bytes:
        return len(piece).to_bytes(4) + self._aead.encrypt(self._next_nonce(), piece, None)


class Opener(_Cipher):
    """For one message. Everything here raises Unreadable, and TimeoutError if the message stalls."""

    head: bytes
    _stream: StreamReader

    @classmethod
    async def start(cls, key: bytes, context: bytes, stream: StreamReader) -> "Opener":
        opener = cls(key, await _read(stream, _SALT_BYTES), context)
        opener._stream = stream
        opener.head = await opener._piece()
        return opener

    async def pieces(self) -> AsyncIterator[bytes]:
        while piece := await self._piece():
            yield piece

    async def read(self, limit: int) -> bytes:
        body = bytearray()
        async for piece in self.pieces():
            body += piece
            if len(body) > limit:
                raise Unreadable
        return bytes(body)

    async def _piece(self) -> bytes:
        if (length := int.from_bytes(await _read(self._stream, 4))) > PIECE_BYTES:
            raise Unreadable
        try:
            return self._aead.decrypt(self._next_nonce(), await _read(self._stream, length + _TAG_BYTES), None)
        except InvalidTag:
            raise Unreadable from None


async def _read(stream: StreamReader, count: int) -> bytes:
    try:
        async with asyncio.timeout(PIECE_SECONDS):
            return await stream.readexactly(count)
    except (EOFError, ConnectionError):
        raise Unreadable from None
