"""Reads units through a line that drops, delays, corrupts, splits, adds noise, echoes and is unplugged.

Every value tells its channel and the scan that asked for it, so a stale or misplaced one shows as wrong.
"""

import argparse
import contextlib
import random
import sys
import tempfile
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field
from pathlib import Path

from drivers.bus import Bus, open_line
from drivers.device import Device
from drivers.points import Point
from drivers.settings import BusSettings
from drivers.simulation.servers import Responder, responder, serve
from drivers.simulation.twins import Twins

BUS_TYPES = ("modbus-rtu", "modbus-ascii", "rtu-over-tcp", "modbus-tcp")
FAULT_SHARE = 0.2
# All replies have one length, the worst case for late ones, and unit 3 has a single register.
ADDRESSES = {1: (0, 100, 200), 2: (0, 100), 3: (7,)}
CHANNELS = [f"{unit}:{address}" for unit, addresses in ADDRESSES.items() for address in addresses]
DEVICES = [
    Device(
        f"unit {unit}",
        unit,
        None,
        {f"{unit}:{at}": Point(register={"address": at, "type": "uint16"}) for at in addresses},
    )
    for unit, addresses in ADDRESSES.items()
]


@dataclass
class Result:
    transactions: int = 0
    scans: int = 0
    good: int = 0
    wrong: int = 0
    recovered: bool = False
    gaps: Counter[str] = field(default_factory=Counter)
    faults: Counter[str] = field(default_factory=Counter)

    def true_value(self, channel: str) -> int:
        return (self.scans * len(CHANNELS) + CHANNELS.index(channel)) % 65_536


class BadLine:
    """A delayed unit stays several replies behind: each request then lets out an older reply."""

    def __init__(self, kind: str, respond: Responder, result: Result, seed: int) -> None:
        self._kind, self._respond, self._result = kind, respond, result
        self._random = random.Random(seed)
        self._owed: dict[bytes, deque[bytes]] = defaultdict(deque)
        self._tail = b""
        self.faulty = True

    def __call__(self, request: bytes | None) -> tuple[bytes, bytes]:
        tail, self._tail = self._tail, b""
        reply, rest = self._respond(request)
        if not reply or not request:
            return tail, rest
        self._result.transactions += 1
        owed = self._owed[
            reply[{"modbus-tcp": slice(6, 7), "modbus-ascii": slice(1, 3)}.get(self._kind, slice(1))]
        ]
        owed.append(reply)
        chance = self._random
        faults = ["drop", "delay", "delay", "split", "noise", "echo"]
        # TCP has its own checksum, and Modbus TCP relies on it.
        faults += ["corrupt"] * (self._kind != "modbus-tcp")
        fault = chance.choice(faults) if self.faulty and chance.random() < FAULT_SHARE else None
        self._result.faults.update(filter(None, [fault]))
        if fault == "delay":
            return tail, rest
        count = 1 if self.faulty and chance.random() < 0.5 else len(owed)
        return tail + self._damaged(b"".join(owed.popleft() for _ in range(count)), request, fault), rest

    def _damaged(self, reply: bytes, request: bytes, fault: str | None) -> bytes:
        chance = self._random
        at = chance.randrange(len(reply))
        match fault:
            case "drop":
                return b""
            case "corrupt":
                return reply[:at] + bytes([reply[at] ^ chance.randrange(1, 256)]) + reply[at + 1 :]
            case "split":
                self._tail = reply[at:]
                return reply[:at]
            case "noise":
                return chance.randbytes(chance.randrange(1, 6)) + reply + b"\0"
            case "echo":
                return request + reply
        return reply


def run_campaign(kind: str, transactions: int, seed: int) -> Result:
    result = Result()
    settings = BusSettings(
        type=kind, host="127.0.0.1", port=0 if "tcp" in kind else "pty", baudrate=115_200, timeout=0.06
    )
    line = BadLine(kind, responder(settings, Twins(DEVICES, result.true_value)), result, seed)
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as plugged:
        link = Path(folder) / "port"

        def plug_in(tcp_port: int) -> BusSettings:
            reached = plugged.enter_context(serve(settings, line, tcp_port))
            if not settings.is_serial:
                return reached
            link.symlink_to(reached.port)
            plugged.callback(link.unlink)
            return reached.model_copy(update={"port": str(link)})

        def scan() -> bool:
            result.scans += 1
            readings = bus.read()
            for channel, reading in readings.items():
                if reading.quality.is_gap:
                    result.gaps[reading.quality.label] += 1
                elif reading.value == result.true_value(channel):
                    result.good += 1
                else:
                    result.wrong += 1
            return not any(reading.quality.is_gap for reading in readings.values())

        reached = plug_in(0)
        with contextlib.closing(
            Bus("campaign", open_line(reached, DEVICES), DEVICES, lambda: result.scans)
        ) as bus:
            result.recovered = True
            while result.transactions < transactions:
                line.faulty = True
                for _ in range(15):
                    scan()
                plugged.close()
                scan()
                result.faults["unplug"] += 1
                plug_in(0 if settings.is_serial else int(reached.port))
                line.faulty = False
                result.recovered &= any(scan() for _ in range(20))
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--transactions", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--bus", choices=BUS_TYPES, action="append", help="all of them by default")
    arguments = parser.parse_args()
    passed = True
    for kind in arguments.bus or BUS_TYPES:
        result = run_campaign(kind, arguments.transactions, arguments.seed)
        print(f"{kind}: {result}")
        passed &= result.wrong == 0 and result.recovered
    sys.exit(not passed)


if __name__ == "__main__":
    main()
