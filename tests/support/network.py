"""Network namespaces, so that multicast, broadcast and mDNS never leave the test."""

import os
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager

from tests.support.programs import require_program, skip_or_fail

_HAND_OVER_SOCKETS = """
import socket
asker = socket.socket(fileno=0)
while kind := asker.recv(1):
    with socket.socket(socket.AF_INET, kind[0]) as made:
        socket.send_fds(asker, [b"."], [made.fileno()])
    asker.send(b".")
"""

AS_NOBODY = ("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups") if os.geteuid() == 0 else ()
"""Put after a namespace's `prefix` to run a command as a user other than root."""


class Namespace:
    """A private network with only loopback, which carries multicast and is the default route until `connect`."""

    def __init__(self, beside=None):
        for program in ("unshare", "nsenter", "ip"):
            require_program(program)
        self._maker, self._asking = None, threading.Lock()
        # Without root, a user namespace lends the right to make networks; a pair must share one.
        as_root = os.geteuid() == 0
        user = () if as_root or beside else ("--map-root-user",)
        holder = [*(beside.prefix if beside else ()), "unshare", *user, "--net", "sh", "-c", "echo; read line"]
        self._holder = subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        if not self._holder.stdout.readline():
            self.close()
            skip_or_fail("this machine does not allow network namespaces")
        self.pid = self._holder.pid
        self.prefix = (
            "nsenter",
            f"--target={self.pid}",
            "--net",
            *(() if as_root else ("-U", "--preserve-credentials")),
        )
        self.ip("link set lo up multicast on", "route add default dev lo src 127.0.0.1 metric 1000")

    def ip(self, *commands):
        self.run(require_program("ip"), "-batch", "-", input="\n".join(commands))

    def run(self, *command, **options):
        command = [*self.prefix, *map(str, command)]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60, **options).stdout

    def socket(self, kind=socket.SOCK_DGRAM):
        """A socket that lives in this namespace, for the test's own process to use."""
        with self._asking:
            if not self._maker:
                self._line, theirs = socket.socketpair()
                with theirs:
                    command = [*self.prefix, sys.executable, "-S", "-c", _HAND_OVER_SOCKETS]
                    self._maker = subprocess.Popen(command, stdin=theirs)
            self._line.send(bytes([kind]))
            made = socket.socket(fileno=socket.recv_fds(self._line, 1, 1)[1][0])
            self._line.recv(1)  # the maker's copy is closed, so closing ours frees its port
        made.settimeout(10)
        return made

    def close(self):
        if self._maker:
            self._line.close()
            self._maker.wait()
        self._holder.communicate()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


SENDER_ADDRESS, BRIDGE_ADDRESS = "10.77.0.1", "10.77.0.2"


def connect(sender, receiver):
    """Joins two namespaces with a cable: `desk0` at SENDER_ADDRESS, `pi0` at BRIDGE_ADDRESS."""
    receiver.ip(f"link add name pi0 type veth peer name desk0 netns {sender.pid}")
    for side, name, address in ((sender, "desk0", SENDER_ADDRESS), (receiver, "pi0", BRIDGE_ADDRESS)):
        side.ip(f"addr add {address}/24 brd + dev {name}", f"link set {name} up", f"route add default dev {name}")


@contextmanager
def namespace_pair(*, connected=True):
    """(sender, receiver). Real senders bind the receiver's own ports, so they need a network stack of their own."""
    with ExitStack() as stack:
        receiver = stack.enter_context(Namespace())
        sender = stack.enter_context(Namespace(beside=receiver))
        if connected:
            connect(sender, receiver)
        yield sender, receiver
