"""Several services that are paired, on loopback or on a switch of their own, and a cable that can be listened to."""

import select
import socket
import socketserver
import threading
from contextlib import ExitStack, contextmanager, suppress

from pixelspan.files import state_folder, state_name
from tests.support.bridge import TOKEN, free_ports, wait_until
from tests.support.network import Namespace
from tests.support.web import OWNER, change, get_json

DESK = "192.168.0.2"


def address_of(pi):
    return f"127.0.0.1:{pi.ports['web']}"


def pair(pi, other, address=None, token=TOKEN, expect=200):
    return change(pi, "POST", "/api/peers", {"address": address or address_of(other), "token": token}, expect=expect)


def members(pi):
    return {peer["name"]: peer for peer in get_json(pi, "/api/peers")["peers"] if peer["member"]}


def wait_for_members(pi, *names):
    wait_until(lambda: sorted(members(pi)) == sorted(names), lambda: f"{names}, not {members(pi)}")


def folder_of(pi, state=None):
    return (state or state_folder()) / state_name("peers", pi.path)


def wait_for_copy(holder, pi, state=None):
    """A show that waits for an absent Pi is meant for the config of which its holder has a copy."""
    tag = pi.request("GET", "/api/config", headers=OWNER).headers["ETag"].strip('"')
    wait_until(lambda: tag in (folder_of(holder, state) / "members.json").read_text(), "a copy of the config")


def restart(start_bridge, pi, **options):
    pi.stop()
    again = start_bridge(None, folder=pi.folder, namespace=pi.namespace, **options)
    again.ports = pi.ports
    return again


class Switch:
    """A namespace for the show's computer, at DESK, with a cable to one for each Pi."""

    def __init__(self, stack: ExitStack):
        self._stack = stack
        self.desk = stack.enter_context(Namespace())
        self.desk.ip("link add name switch type bridge", f"addr add {DESK}/24 dev switch", "link set switch up")
        self._ports = 0

    def plug_in(self, address):
        pi, port = self._stack.enter_context(Namespace(beside=self.desk)), f"port{self._ports}"
        self._ports += 1
        self.desk.ip(
            f"link add name {port} type veth peer name eth0 netns {pi.pid}", f"link set {port} master switch up"
        )
        pi.ip(f"addr add {address}/24 brd + dev eth0", "link set eth0 up", "route add default dev eth0")
        return pi

    def url_of(self, address):
        """For a browser, which is outside."""
        port, _ = self._stack.enter_context(forwarding((address, 8080), lambda: self.desk.socket(socket.SOCK_STREAM)))
        return f"http://127.0.0.1:{port}"


@contextmanager
def forwarding(target, new_socket=socket.socket):
    """Gives a port on loopback that leads to `target`, and a list with [sent, received] for each connection."""
    recorded = []

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with new_socket() as far, suppress(OSError):
                far.connect(target)
                recorded.append(both := [bytearray(), bytearray()])
                while ready := select.select([self.request, far], [], [], 60)[0]:
                    is_answer = ready[0] is far
                    if not (data := ready[0].recv(2**16)):
                        return
                    both[is_answer] += data
                    (self.request if is_answer else far).sendall(data)

    class Server(socketserver.ThreadingTCPServer):
        daemon_threads = allow_reuse_address = True
        request_queue_size = 64

    (port,) = free_ports(1)
    with Server(("127.0.0.1", port), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield port, recorded
        finally:
            server.shutdown()
