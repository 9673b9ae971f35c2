"""Serves twins to any Modbus client: RTU on a pseudo-terminal, TCP on loopback."""

import contextlib
import os
import select
import socketserver
import struct
import sys
import threading
from collections.abc import Iterator

from pymodbus.framer import FramerRTU

from drivers.simulation.twins import Twins
from drivers.transport import BusError

LOOPBACK = "127.0.0.1"
_READ_REQUEST_BYTES = 8
_POLL = 0.05


def _with_crc(frame: bytes) -> bytes:
    return frame + FramerRTU.compute_CRC(frame).to_bytes(2)


@contextlib.contextmanager
def serve_rtu(twins: Twins) -> Iterator[str]:
    """Yields the path of the pseudo-terminal."""
    if sys.platform == "win32":
        raise BusError("Windows has no pseudo-terminals. Simulate this bus as modbus-tcp")
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    stop = threading.Event()
    thread = threading.Thread(target=_answer_rtu, args=(twins, ours, stop), daemon=True)
    thread.start()
    try:
        yield os.ttyname(theirs)
    finally:
        stop.set()
        thread.join()
        os.close(ours)
        os.close(theirs)


def _answer_rtu(twins: Twins, descriptor: int, stop: threading.Event) -> None:
    frame = b""
    while not stop.is_set():
        if not select.select([descriptor], [], [], _POLL)[0]:
            frame = b""
            continue
        # A frame can pile up behind others while this process is not scheduled: only the last is awaited.
        frame += os.read(descriptor, 4096)
        for candidate in (frame, frame[-_READ_REQUEST_BYTES:]):
            if len(candidate) >= 4 and _with_crc(candidate[:-2]) == candidate:
                if reply := twins.answer(candidate[0], candidate[1:-2]):
                    with contextlib.suppress(BlockingIOError):
                        os.write(descriptor, _with_crc(candidate[:1] + reply))
                frame = b""
                break


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True


@contextlib.contextmanager
def serve_tcp(twins: Twins, port: int = 0) -> Iterator[int]:
    """Yields the port, which the system chooses if `port` is 0."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            with contextlib.suppress(OSError):
                while len(header := self.rfile.read(7)) == 7:
                    transaction, _, length, unit = struct.unpack(">HHHB", header)
                    pdu = self.rfile.read(max(length - 1, 0))
                    if pdu and (reply := twins.answer(unit, pdu)):
                        self.wfile.write(struct.pack(">HHHB", transaction, 0, len(reply) + 1, unit) + reply)

    try:
        server = _Server((LOOPBACK, port), Handler)
    except OSError as error:
        raise BusError(f"cannot listen on {LOOPBACK}:{port}: {error.strerror}. Choose another port") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(_POLL,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()
