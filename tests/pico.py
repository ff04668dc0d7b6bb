"""The emulated Pico on a bench, with a USB host that goes a transaction at a time.

Its time passes only when it is told to, so nothing here depends on the speed of this computer.
"""

import json
import struct
import subprocess
from pathlib import Path

from pyalarm.device import rp2040js
from pyalarm.device.firmware import BOARDS, cached_image

PACKET = 64
DATA = 2  # the number of both bulk endpoints
DEVICE, CONFIGURATION, STRING = 1, 2, 3
BRANCH_TO_ITSELF, MASK_INTERRUPTS = 0xE7FE, 0xB672


class Stalled(Exception):
    """The device refused."""


def uf2_for(settings):
    return cached_image(BOARDS["pico"], settings.method, settings.model).with_suffix(".uf2")


class Bench:
    """tests/pico_bench.mjs, which says what each call does."""

    def __init__(self, settings):
        script = Path(__file__).with_name("pico_bench.mjs")
        paths = rp2040js.SCRIPTS / "pico.mjs", rp2040js.installed_library(), uf2_for(settings)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen(["node", script, *paths], text=True, **pipes)

    def __call__(self, *call):
        print(json.dumps(call), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def close(self):
        with self._process:
            offences = self("state")["offences"]
        assert not offences


class Host:
    """What a host controller does: it keeps the address and the toggles, and retries a NAK."""

    def __init__(self, bench):
        self.bench = bench
        self.address, self.toggles = 0, {}

    def reset_bus(self):
        self.bench("settle")
        self.bench("busReset", 10_000)
        self.bench("advance", 10_000)
        self.address = 0

    def enumerate(self):
        self.reset_bus()
        self.set_address(7)
        self.configure()

    def set_address(self, address):
        self.control(0x00, 5, address)
        self.bench("advance", 2000)
        self.address = address

    def configure(self):
        self.control(0x00, 9, 1)
        self.toggles = {DATA: 0, 0x80 | DATA: 0}

    def clear_halt(self, endpoint):
        self.control(0x02, 1, 0, endpoint)
        self.toggles[endpoint] = 0

    def descriptor(self, kind, index=0, length=255):
        return self.control(0x80, 6, kind << 8 | index, 0x0409 * (kind == STRING), length)

    def setup(self, kind, request, value=0, index=0, length=0):
        packet = struct.pack("<BBHHH", kind, request, value, index, length)
        assert self.bench("setup", self.address, list(packet)) == "ack"
        self.toggles |= {0: 1, 0x80: 1}
        self.bench("settle")

    def control(self, kind, request, value=0, index=0, length=0, data=b""):
        """A whole control transfer. Return the reply, or raise Stalled."""
        self.setup(kind, request, value, index, length or len(data))
        if not (kind & 0x80 and length):
            assert not data or self.give(0, data)
            assert self.take(0) == b""
            return b""
        reply = b""
        while len(reply) < length:
            reply += (packet := self.take(0))
            if len(packet) < PACKET:
                break
        assert len(reply) <= length and self.take(0) is None
        assert self.give(0, b"")
        return reply

    def take(self, endpoint=DATA):
        """Return the next packet, or None if the device has none even when it is idle."""
        result = self.bench("in", self.address, endpoint)
        if result["answer"] == "nak":
            self.bench("settle")
            result = self.bench("in", self.address, endpoint)
        if not self._went(result["answer"]):
            return None
        assert result["toggle"] == self.toggles[0x80 | endpoint]
        self.toggles[0x80 | endpoint] ^= 1
        return bytes(result["bytes"])

    def give(self, endpoint, packet):
        """Return whether the device took the packet."""
        call = "out", self.address, endpoint, list(packet), self.toggles[endpoint]
        if (answer := self.bench(*call)) == "nak":
            self.bench("settle")
            answer = self.bench(*call)
        self.toggles[endpoint] ^= answer == "ack"
        return self._went(answer)

    def _went(self, answer):
        if answer == "stall":
            raise Stalled
        assert answer != "silence"
        return answer == "ack"

    def write(self, data):
        for at in range(0, len(data), PACKET):
            assert self.give(DATA, data[at : at + PACKET])

    def packets(self):
        return list(iter(self.take, None))


class EmulatedPico:
    """With the calls of wire.Native. After a reset, the host finds the device again."""

    def __init__(self, settings, seconds=0.0):
        self.bench = Bench(settings)
        self.host = Host(self.bench)
        self.bench("age", seconds * 1e6)
        self._boots = 0
        self._attach()

    def _attach(self):
        boots = self.bench("state")["boots"]
        if boots != self._boots:
            self._boots = boots
            self.host.enumerate()

    def exchange(self, data=b""):
        self._attach()
        received = b""
        for at in range(0, len(data), PACKET):
            self.host.write(data[at : at + PACKET])
            received += b"".join(self.host.packets())
        return received

    @property
    def sounding(self):
        return self.bench("pin") != "High"

    def rest(self, seconds):
        """Only so far as to pass every limit that the firmware has."""
        self.bench("advance", min(seconds, 6) * 1e6)

    def reset(self):
        self.bench("power")

    def hang(self):
        self.bench("stray", MASK_INTERRUPTS, BRANCH_TO_ITSELF)

    def close(self):
        self.bench.close()
