"""A recording played to a bed. What happens comes out as entries, which are the log's objects."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from math import isinf
from typing import Any

from pyalarm import __version__
from pyalarm.contract.alarms import Alarm
from pyalarm.contract.bed import Bed
from pyalarm.contract.frames import RATE, Frames, frames_in
from pyalarm.contract.verdicts import Verdict, as_json
from pyalarm.device.link import Device
from pyalarm.errors import InputError
from pyalarm.live.pacing import Pacer
from pyalarm.live.vitals import Vitals
from pyalarm.module import Setup
from pyalarm.sources import Recording
from pyalarm.sources.loading import instant

Entry = dict[str, Any]

_STATUS_EVERY = 10 * RATE
_MOST = RATE  # frames in one step; it divides _STATUS_EVERY


@dataclass(frozen=True)
class Playback:
    """What to play. The frames before `start` seconds go at full speed, as history."""

    recording: Recording
    alarms: Sequence[Alarm]  # in order of time
    start: float = 0

    def __post_init__(self) -> None:
        if not 0 <= self.start <= (seconds := self.recording.length / RATE):
            raise InputError(f"--start must be from 0 to {seconds:g} s, not {self.start:g}")


class BedsideStream:
    """Opens the setup's port. Every alarm that it raises gets its verdict, however `run` ends."""

    def __init__(self, stay: Playback, setup: Setup, pacer: Pacer) -> None:
        settings = setup.settings(trace=True)
        self.stay, self.setup, self.pacer = stay, setup, pacer
        self.vitals = Vitals(settings.method)
        self.sent = 0  # frames
        self.coming = deque(stay.alarms)
        self.tally = {"sounded": 0, "suppressed": 0, "second_looks": 0}
        self._stopping = False
        self._link_seen = (True, 0, 0)
        self._entries: list[Entry] = []
        self._backend = setup.backend(settings)
        self._bed = Bed(self._backend, settings, setup.wait_frames)
        self.device = self._backend if isinstance(self._backend, Device) else None

    def run(self, tell: Callable[[list[Entry]], None]) -> None:
        """Call `tell` after each step, with the entries that it brought about."""

        def flush() -> None:
            entries, self._entries = self._entries, []
            tell(entries)

        ending = "error"
        try:
            self._note("start", **self._opening())
            self._raise_due()
            flush()
            for frames in self._steps():
                self._step(frames)
                flush()
            ending = "stopped" if self._stopping else "finished"
        finally:
            self._book(self._bed.finish())
            self._note("end", why=ending, **self.tally)
            flush()

    def stop(self) -> None:
        """End after the step in hand. A signal handler may call this."""
        self._stopping = True

    def close(self) -> None:
        self._bed.close()

    def status(self) -> Entry:
        channels = sorted(self.stay.recording.channels)
        return {
            "channels": {c.name.lower(): asdict(self.vitals.read(c)) for c in channels},
            "link": self.device and asdict(self.device.health),
            "behind_s": round(self.pacer.behind(self.sent), 3),
        }

    def _opening(self) -> Entry:
        recording, info = self.stay.recording, self.device and self.device.info
        return {
            "pyalarm": __version__,
            "record": recording.name,
            "signals": {channel.name.lower(): name for channel, name in recording.channels.items()},
            "method": self.setup.model.method,
            "model": f"{(self._backend.stand_in or self.setup.model).checksum:08x}",
            "profile": self.setup.profile,
            "wait_s": self.setup.wait_frames / RATE,
            "unfiltered": [str(kind) for kind in self.setup.unfiltered],
            "speed": None if isinf(self.pacer.speed) else self.pacer.speed,
            "port": self.setup.port,
            "board": info and info.board,
            "firmware": info and info.firmware,
        }

    def _steps(self) -> Iterable[Frames]:
        """Yield frames as they fall due. A step never passes an alarm or a whole second."""
        start = frames_in(self.stay.start)
        for block in self.stay.recording.blocks():
            while len(block):
                if self._stopping:
                    return
                count = min(len(block), _MOST - self.sent % _MOST)
                if self.coming:
                    count = min(count, instant(self.coming[0]) - self.sent)
                if self.sent < start:
                    count = min(count, start - self.sent)
                else:
                    count = self.pacer.wait(self.sent, count)
                yield block[:count]
                block = block[count:]

    def _step(self, frames: Frames) -> None:
        verdicts = self._bed.push(frames)
        self.sent += len(frames)
        self.vitals.add(frames, self._backend.take_events())
        self._book(verdicts)
        if self.sent % _STATUS_EVERY == 0 and self.sent >= frames_in(self.stay.start):
            self._note("status", **self.status())
        self._raise_due()

    def _raise_due(self) -> None:
        while self.coming and instant(self.coming[0]) == self.sent:
            alarm = self.coming.popleft()
            self._note("alarm", alarm=str(alarm.type), at=alarm.at, limit=alarm.limit)
            self._book(self._bed.alarm(alarm))

    def _book(self, verdicts: Sequence[Verdict]) -> None:
        if self.device:
            health = self.device.health
            if (state := (health.connected, health.outages, health.resets)) != self._link_seen:
                self._link_seen = state
                self._note("link", link=asdict(health))
        for verdict in verdicts:
            first = "sounded" if verdict.sound else "suppressed"
            self.tally["second_looks" if verdict.second_look else first] += 1
            self._note("verdict", **as_json(self.stay.recording.name, verdict))

    def _note(self, event: str, **fields: object) -> None:
        self._entries.append({"event": event, "t": self.sent / RATE, **fields})
