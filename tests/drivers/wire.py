"""A device that answers with exactly the bytes it is given, on a real pseudo-terminal."""

import contextlib
import os
import select
import threading
import tty

from drivers.bus import open_bus
from drivers.device import Device
from drivers.points import Point
from drivers.settings import BusSettings


def bare_device(unit=1, **registers):
    return Device(
        "device", unit, None, {name: Point(register=register) for name, register in registers.items()}
    )


@contextlib.contextmanager
def scripted_bus(device, script, **settings):
    """`script` lists (request, reply) in hex. All of it must be used, in order."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    heard = []

    def answer():
        for _, reply in script:
            if not select.select([ours], [], [], 5)[0]:
                return
            heard.append(os.read(ours, 256).hex(" ").upper())
            os.write(ours, bytes.fromhex(reply))

    thread = threading.Thread(target=answer)
    thread.start()
    bus = open_bus(
        "main", BusSettings(type="modbus-rtu", port=os.ttyname(theirs), timeout=0.5, **settings), [device]
    )
    try:
        yield bus
    finally:
        thread.join()
        bus.close()
        os.close(ours)
        os.close(theirs)
    assert heard == [request for request, _ in script]


def framed(text):
    """Adds the checksum, worked bit by bit as the Modbus specification describes."""
    crc = 0xFFFF
    for byte in bytes.fromhex(text):
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return f"{text} {crc & 0xFF:02X} {crc >> 8:02X}"
