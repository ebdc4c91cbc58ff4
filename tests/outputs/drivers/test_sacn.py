import socket
from types import SimpleNamespace

from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.device import Port
from pixelspan_outputs.drivers import sacn as driver
from pixelspan_protocols import sacn


def test_universes_are_listed_every_ten_seconds_and_a_reload_keeps_the_beat(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: second)
    monkeypatch.setattr(driver, "time", clock)
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(10)

        def make(universes):
            port, source = Port(CHIPS["ws2812b"], len(universes), 3), sacn.Data(bytes(16), 0, b"")
            return driver.SacnDevice(port, receiver.getsockname(), dict.fromkeys(universes, 3), source)

        device, lists = make([7]), []
        device.open()
        for second in range(32):
            if second == 15:
                device, old = make([7, 8]), device
                device.take_over(old)
            device.write([bytes(device.ports[0].frame_bytes)])
            receiver.sendto(b"end", receiver.getsockname())
            for datagram in iter(lambda: receiver.recv(2000), b"end"):
                if isinstance(sacn.parse(datagram), sacn.Discovery):
                    lists.append((second, datagram[120:].hex()))
        device.close()
    assert lists == [(10, "0007"), (20, "00070008"), (30, "00070008")]
