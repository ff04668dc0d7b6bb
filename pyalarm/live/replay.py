"""Recordings played as a monitor's feed, one bed each."""

import heapq
import math
import secrets
import socket
import ssl
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.frames import Channel
from pyalarm.errors import DeviceError, InputError
from pyalarm.frontend.filters import Samples
from pyalarm.frontend.naming import rank
from pyalarm.live.beds.blocks import MICROSECONDS, Block, kind_of
from pyalarm.live.hl7.answers import Answer, Level, read_answers
from pyalarm.live.hl7.codes import WAVES
from pyalarm.live.hl7.compose import Composer
from pyalarm.live.hl7.mllp import Deframer, frame
from pyalarm.live.network import Address, cause_of
from pyalarm.sources import Recording
from pyalarm.sources.synthetic import SyntheticAlarm

AT_ONCE = 200  # beds; each holds a piece of its recording in memory

_PATIENCE = 5.0  # s for a listener that is just starting
_ANSWER = 30.0  # s for each ACK
_SYNTHETIC_RATE = 250
_NAMES = {"ecg1": "II", "ecg2": "V", "abp": "ABP", "ppg": "PLETH", "pap": "PAP"}

Piece = tuple[float, dict[Channel, tuple[str, float, Samples]]]
"""Seconds from a recording's start, and from there each channel's name, rate and samples."""


@dataclass(frozen=True)
class Stay:
    """What one bed plays. `pieces` can be gone through once."""

    name: str
    pieces: Iterable[Piece]
    alarms: Sequence[Alarm]  # in order of time

    @classmethod
    def recorded(cls, recording: Recording, alarms: Sequence[Alarm]) -> Stay:
        return cls(recording.name, recording.physical(), alarms)

    @classmethod
    def synthetic(cls, scene: SyntheticAlarm) -> Stay:
        signals = {
            Channel[slot.upper()]: (_NAMES[slot], float(_SYNTHETIC_RATE), samples)
            for slot, samples in scene.scene.signals(_SYNTHETIC_RATE).items()
        }
        return cls(scene.name.removeprefix("synthetic-"), [(0, signals)], [scene.alarm])


def messages(stay: Stay, name: str, origin: int, active: float) -> Iterator[tuple[float, bytes]]:
    """Yield each message with the second at which it is due. An alert overtakes its last block."""
    patient = secrets.token_hex(6)
    composer = Composer(name, patient)
    coming = deque(enumerate(stay.alarms, 1))
    ending: deque[tuple[int, bytes]] = deque()

    def starts(until: float) -> Iterator[bytes]:
        while coming and (at := origin + _ticks(coming[0][1].at or 0)) <= until:
            number, alarm = coming.popleft()
            id, end = f"{patient}-{number}", at + _ticks(active)
            ending.append((end, composer.alert(alarm, end, id, ends=True)))
            yield composer.alert(alarm, at, id)

    due = 0.0
    for blocks in blocks_of(stay.pieces, origin):
        due = (blocks[0].end - origin) / MICROSECONDS
        yield from ((due, start) for start in starts(blocks[0].end))
        # An end goes before the block that would have the alarm judged again.
        while ending and ending[0][0] < blocks[0].end:
            yield due, ending.popleft()[1]
        yield due, composer.waves(blocks)
    yield from ((due, start) for start in starts(math.inf))
    yield from ((due, end) for _, end in ending)


def _ticks(seconds: float) -> int:
    """Return microseconds, cut to the tenth of a millisecond that HL7 can write."""
    return int(seconds * 10_000 + 1e-6) * 100


def blocks_of(pieces: Iterable[Piece], origin: int) -> Iterator[list[Block]]:
    """Cut the pieces into seconds. The last of a piece takes what is left over."""
    for start, signals in pieces:
        names = _wave_names({channel: name for channel, (name, _, _) in signals.items()})
        seconds = max(int(min(len(samples) / rate for _, rate, samples in signals.values())), 1)
        for second in range(seconds):
            at = origin + round((start + second) * MICROSECONDS)
            blocks = []
            for channel, (_, rate, samples) in signals.items():
                stop = round((second + 1) * rate) if second + 1 < seconds else None
                if len(part := samples[round(second * rate) : stop]):
                    blocks.append(Block(names[channel], at, rate, part))
            if blocks:
                yield blocks


def _wave_names(given: dict[Channel, str]) -> dict[Channel, str]:
    """Keep the leads' own names, if from those a listener gives each its channel."""
    names = {channel: _NAMES[channel.name.lower()] for channel in given}
    leads = {channel: given[channel].upper() for channel in given if channel <= Channel.ECG2}
    if all(name in WAVES and kind_of(name) is Channel.ECG1 for name in leads.values()):
        ranks = [rank(leads[channel], Channel.ECG1) or 0 for channel in sorted(leads)]
        if ranks == sorted(set(ranks)):
            names |= leads
    return names


class Sender:
    """One connection, on which each message waits for its ACK."""

    def __init__(self, address: Address, tls: ssl.SSLContext | None = None) -> None:
        self._address = address
        self._answers = Deframer(1 << 16)
        self.sent = self.refused = 0
        give_up = time.monotonic() + _PATIENCE
        while True:
            try:
                self._socket = socket.create_connection((address.host, address.port), _ANSWER)
                if tls:
                    self._socket = tls.wrap_socket(self._socket, server_hostname=address.host)
                return
            except OSError as error:
                if not isinstance(error, ConnectionRefusedError) or time.monotonic() > give_up:
                    raise DeviceError(
                        f"cannot connect to {address} ({cause_of(error)}): is `pyalarm listen` "
                        "running there?"
                    ) from error
            time.sleep(0.1)

    def send(self, message: bytes) -> None:
        try:
            self._socket.sendall(frame(message))
            answers: list[Answer] = []
            while not answers:
                if not (data := self._socket.recv(1 << 16)):
                    raise ConnectionError
                frames = [each for each in self._answers.feed(data) if isinstance(each, bytes)]
                answers = [a for each in frames for a in read_answers(each) if _is_ack(a)]
        except OSError as error:
            raise DeviceError(f"{self._address} stopped answering: {cause_of(error)}") from error
        self.sent += 1
        self.refused += not answers[0].accepted

    def close(self) -> None:
        self._socket.close()


def _is_ack(answer: Answer) -> bool:
    return answer.level is not Level.COMMIT and answer.report is None


def check_pace(speed: float, active: float) -> None:
    if not speed > 0:
        raise InputError(f"--speed must be above 0, not {speed:g}")
    if not 0 <= active <= 86400:
        raise InputError(f"--active must be from 0 to 86400 s, not {active:g}")


def play(beds: dict[str, Stay], sender: Sender, speed: float, active: float) -> None:
    """Play the beds side by side, by their names, with timestamps that begin now."""
    origin, began = int(time.time()) * MICROSECONDS, time.monotonic()
    feeds = [messages(stay, name, origin, active) for name, stay in beds.items()]
    for due, message in heapq.merge(*feeds, key=lambda pair: pair[0]):
        if (early := began + due / speed - time.monotonic()) > 0:
            time.sleep(early)
        sender.send(message)
