import asyncio
import socket
from contextlib import ExitStack, suppress

from pixelspan.web.server import listener
from tests.support.bridge import TOKEN, free_ports, one_strip, wait_until


def connect(stack, port, source="127.0.0.1"):
    return stack.enter_context(socket.create_connection(("127.0.0.1", port), 20, (source, 0)))


def is_closed(client):
    client.setblocking(False)
    try:
        return client.recv(1) == b""
    except BlockingIOError:
        return False
    except ConnectionError:
        return True


def test_idle_and_slow_clients_give_way_to_the_owner(start_bridge):
    bridge = start_bridge(one_strip())
    with ExitStack() as stack:
        phone = connect(stack, bridge.ports["web"], source="127.0.0.2")
        idlers = [connect(stack, bridge.ports["web"]) for _ in range(listener.MAX_CONNECTIONS + 20)]
        for idler in idlers[::2]:
            with suppress(ConnectionError):
                idler.sendall(b"GET /api/status HTTP/1.1\r\nX-Slow: ")
        assert bridge.request("GET", "/healthz").status == 200
        wait_until(lambda: sum(not is_closed(idler) for idler in idlers) < listener.MAX_CONNECTIONS)
        phone.sendall(b"GET /healthz HTTP/1.0\r\n\r\n")
        assert b" 200 " in phone.recv(100)


def test_malformed_requests_stay_out_of_the_log(start_bridge):
    bridge = start_bridge(one_strip())
    put = f"PUT /api/config HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\n"
    for request in (
        "\x16\x03\x01 a browser trying HTTPS\r\n\r\n",
        f"GET / HTTP/1.1\r\nAuthorization : Bearer {TOKEN}\x01\r\n\r\n",
        f"GET /{'x' * 10_000} HTTP/1.1\r\n\r\n",
        f"{put}Transfer-Encoding: chunked\r\n\r\nzz\r\n",
        f"{put}Content-Length: 100\r\n\r\ncut short",
    ):
        with ExitStack() as stack:
            client = connect(stack, bridge.ports["web"])
            client.sendall(request.encode())
            client.shutdown(socket.SHUT_WR)
            assert b" 200 " not in client.recv(100)
    assert bridge.request("GET", "/healthz").status == 200
    assert TOKEN not in bridge.log
    assert "request" not in bridge.log.rpartition("ready")[2].lower()


async def open_after_greeting(clients, settled):
    """How many `clients` that read nothing stay connected to a server that sends each of them 6 MB."""
    made, lost = [], []

    class Talker(asyncio.Protocol):
        def connection_made(self, transport):
            transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
            made.append(self)
            transport.write(bytes(6 * 2**20))

        def connection_lost(self, exc):
            lost.append(self)

    server = listener.TcpListener(Talker)
    [port] = free_ports(1)
    await server.open("127.0.0.1", port)
    with ExitStack() as stack:
        stack.callback(server.stop_accepting)
        stack.callback(server.drop_connections)
        for _ in range(clients):
            connect(stack, port)
        async with asyncio.timeout(20):
            while len(made) < clients or len(made) - len(lost) > settled:
                await asyncio.sleep(0.01)
        return len(made) - len(lost)


async def test_clients_that_do_not_read_cannot_pile_up_answers():
    assert await open_after_greeting(5, settled=1) == 1


async def test_a_stuck_client_is_dropped_in_the_end(monkeypatch):
    monkeypatch.setattr(listener, "STUCK_SECONDS", 0.05)
    assert await open_after_greeting(1, settled=0) == 0
