"""A bench for the serial link: boards that answer in step, and a cable that misbehaves on demand.

Nothing here waits out a timeout: a read that finds nothing stands for one that timed out.
"""

import json
import random
import shutil
import socket
import tempfile
import time
from collections import Counter
from pathlib import Path

import pytest
import serial
from pico import EmulatedPico

from pyalarm.contract.model import Model
from pyalarm.device.firmware import find_board
from pyalarm.device.link import Device, framing
from pyalarm.device.link.messages import HEADER, REPLY_BIT, Status, Type
from pyalarm.device.link.ports import open_port
from pyalarm.device.link.protocol_sim import SimulatedBoard
from pyalarm.errors import DeviceError
from pyalarm.module import Setup

# Faults that retries must hide, and faults that may end the session.
PASSING = (
    *(f"{harm} {way}" for harm in ("flip", "drop", "repeat", "delay") for way in ("out", "in")),
    *("noise out", "noise in", "repeat request", "partial write", "late timeout", "host stops"),
)
FATAL = ("reset", "silence", "unplug", "port held", "wrong version", "old request")
# The output register and its bit.
ALARM_PINS = {"microbit": (0x50000504, 16), "hifive1": (0x1001200C, 18), "an386": (0x40028000, 0)}
WITH_UART = list(ALARM_PINS)


def settings_for(method="aboukhalil", *, trace=False, **options):
    return Setup(Model.default(method), **options).settings(trace=trace)


def need_tools(name):
    board = find_board(name)
    for tool in (f"{board.toolchain}gcc", board.emulator.program):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed (`make tools`)")


def until(condition, seconds=60):
    """Wait for something that another process is sure to bring about."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


class Native(SimulatedBoard):
    """The simulated board, on a clock that moves only when told to."""

    def __init__(self, settings, seconds=0.0):
        self.seconds = seconds
        super().__init__(settings.method, settings.model, lambda: self.seconds)

    def rest(self, seconds):
        self.seconds += seconds


class InQemu:
    """A board in QEMU, with the calls of Native. QEMU's control socket is its button and probe."""

    def __init__(self, name, settings):
        self._pin = ALARM_PINS[name]
        self._requests = framing.Parser()
        self._next = None  # the sequence number that the board would give a short packet
        self._rested = False
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "qmp")
            self.port = open_port(f"qemu://{name}?qmp={path}", settings)
            with socket.socket(socket.AF_UNIX) as control:
                until(lambda: control.connect_ex(str(path)) == 0)
                control.settimeout(60)
                self._control = control.makefile("rw")
        self.port.timeout = 60
        self.command("qmp_capabilities")

    def command(self, name, event=None, **arguments):
        print(json.dumps({"execute": name, "arguments": arguments}), file=self._control, flush=True)
        seen = {}
        while "return" not in seen or (event and event not in seen):
            message = json.loads(self._control.readline())
            assert "error" not in message
            seen |= {message["event"]: None} if "event" in message else message
        return seen["return"]

    def exchange(self, data):
        """Send a packet at a time, and wait for each reply that is owed."""
        received = b""
        while data:
            end = data.find(0) + 1 or len(data)  # a leading zero may end the packet before
            piece, data = data[:end], data[end:]
            self.port.write(piece)
            for request in filter(None, self._requests.feed(piece, self._next)):
                received += self._reply(bytes([request[0] | REPLY_BIT]) + request[1 : HEADER.size])
        return received

    def _reply(self, header):
        parser, received = framing.Parser(), b""
        type, sequence = HEADER.unpack(header)
        while True:
            data = self.port.read(self.port.in_waiting or 1)
            assert data, "the board did not answer a sound request"
            received += data
            for reply in filter(None, parser.feed(data, sequence)):
                if reply.startswith(header) and reply[HEADER.size] != Status.EARLY:
                    if type != Type.HELLO | REPLY_BIT and reply[HEADER.size] <= Status.MORE:
                        self._next = (sequence + 1) % 2**32
                    return received

    @property
    def sounding(self):
        address, bit = self._pin
        dump = self.command("human-monitor-command", **{"command-line": f"xp /1wx {address:#x}"})
        return not int(dump.split()[-1], 16) >> bit & 1

    def reset(self):
        self.exchange(b"\0" + request(Type.HELLO, 0))  # nothing is left on its way in
        self.command("system_reset", event="RESET")
        self._next = None

    def rest(self, seconds):
        """Its clock is real, so only the first rest is taken, and only past the silence limit."""
        time.sleep(0 if self._rested else 2.5)
        self._rested = True

    def close(self):
        self._control.close()
        self.port.close()


def emulated(name, settings):
    """Any board in its emulator, with the calls of Native."""
    need_tools(name)
    return EmulatedPico(settings) if name == "pico" else InQemu(name, settings)


def request(type, sequence, body=b""):
    return framing.encode(HEADER.pack(type, sequence) + body)


def with_version(data, version):
    """Rewrite the replies in `data` as a firmware of another protocol version would greet."""
    packets = map(bytearray, filter(None, framing.Parser().feed(data)))
    changed = b""
    for packet in packets:
        if packet[0] == Type.HELLO | REPLY_BIT:
            packet[9] = version
        changed += framing.encode(bytes(packet))
    return changed


class Wire:
    """A port to a board. Each write meets the next of `planned`, or else by chance a fault."""

    timeout = 60

    def __init__(self, board, seed=0):
        self.board = board
        self.random = random.Random(seed)
        self.kinds, self.chance = (), 0.0
        self.planned = []
        self.injected = Counter()
        self.rewrite = lambda data: data  # what the board sends
        self.is_open = False
        self._inbound = self._late_in = self._late_out = b""
        self._sent = []
        self._silent = self._refusals = self._foreign = 0

    def device(self, settings, **options):
        return Device("the wire", self._open, settings, **options)

    def leave_stale_bytes(self, settings):
        """As a host that died in mid-request leaves them, in both directions."""
        earlier = Wire(self.board)
        earlier.device(settings)
        hello, start = earlier._sent
        self._inbound = self.board.exchange(hello + start + start[:7])[3:]
        self.injected["stale bytes"] += 1

    def mend(self):
        self.kinds, self.planned = (), []
        self._silent = self._refusals = self._foreign = 0

    def _open(self):
        if self._refusals:
            self._refusals -= 1
            raise DeviceError("cannot open the port")
        self.is_open = True
        return self

    def close(self):
        self.is_open = False

    @property
    def in_waiting(self):
        return min(len(self._inbound), self.random.choice((1, 7, 4096, 4096, 4096)))

    def read(self, size):
        data, self._inbound = self._inbound[:size], self._inbound[size:]
        return data

    def write(self, data):
        fault = None
        if self.planned:
            fault = self.planned.pop(0)
        elif self.kinds and self.random.random() < self.chance:
            fault = self.random.choice(self.kinds)
        if fault:
            self.injected[fault] += 1
        self._sent.append(data)
        self._upset(fault)
        if self._silent:
            self._silent -= 1
            return
        late, self._late_out = self._late_out, b""
        outbound, self._late_out = self._harm(fault, "out", data)
        replies = self.rewrite(self.board.exchange(late + outbound))
        if self._foreign:
            self._foreign -= 1
            replies = with_version(replies, 2)
        late = self._late_in
        inbound, self._late_in = self._harm(fault, "in", replies)
        self._inbound += late + inbound
        if fault in ("partial write", "late timeout"):
            raise serial.SerialTimeoutException("Write timeout")

    def _upset(self, fault):
        """The faults that do not touch this write's bytes."""
        some = self.random.randint(1, 3)
        if fault in ("reset", "wrong version"):
            self.board.reset()
            self._inbound += self._noise()
            self._foreign = 1 + some if fault == "wrong version" else 0
        elif fault == "host stops":
            self.board.rest(self.random.uniform(2, 600))
        elif fault == "silence":
            self._silent = 7 + some
        elif fault == "old request":
            self._inbound += self.board.exchange(self.random.choice(self._sent))
        elif fault in ("unplug", "port held"):
            if fault == "unplug" and some > 1:  # the cable was its power too
                self.board.reset()
            self._refusals = some if fault == "port held" else some - 1
            self._inbound = self._late_in = self._late_out = b""
            raise serial.SerialException("write failed: [Errno 5] Input/output error")

    def _noise(self):
        banner = b"Bench Clock Reset Complete\r\nATE0-->OK\r\n\0\xff"
        return banner[: self.random.randrange(50)] + self.random.randbytes(
            self.random.randrange(60)
        )

    def _harm(self, fault, way, data):
        """Return what arrives now, and what arrives with the next write."""
        if not fault or not data:
            return data, b""
        at = self.random.randrange(len(data))
        end = at + self.random.choice((1, 1, 2, 5, 40))
        if fault == f"flip {way}":
            flipped = data[at] ^ 1 << self.random.randrange(8)
            data = data[:at] + bytes([flipped]) + data[at + 1 :]
        elif fault == f"drop {way}":
            data = data[:at] + data[end:]
        elif fault == f"repeat {way}":
            data = data[:end] + data[at:]
        elif fault == f"delay {way}":
            return data[:at], data[at:]
        elif fault == f"noise {way}":
            data = self._noise() + data
        elif (fault, way) == ("repeat request", "out"):
            data += data
        elif (fault, way) == ("partial write", "out"):
            data = data[:at]
        return data, b""
