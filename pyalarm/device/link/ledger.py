"""The host's own account of open alarms, by which each gets one verdict whatever a device does."""

from dataclasses import dataclass

from pyalarm.contract.backend import Decision, Request, Settings
from pyalarm.contract.reasons import Reason


@dataclass
class _Open:
    raised: int  # the frame
    until: int  # the frame of its last look
    watching: bool = False


class Ledger:
    def __init__(self, settings: Settings) -> None:
        self._max_wait = settings.method.max_wait
        self._watch = settings.method.watch if settings.second_look else 0
        self._open: dict[int, _Open] = {}  # by id, oldest first

    def raised(self, request: Request, now: int) -> None:
        self._open[request.id] = _Open(now, now + min(request.wait, self._max_wait))

    def decided(self, decision: Decision) -> None:
        """Book a device's decision. Raise ValueError if none such is owed."""
        alarm = self._open.get(decision.id)
        if alarm is None or alarm.watching != decision.second_look:
            raise ValueError("a verdict for an alarm that is not open")
        if decision.sound or not self._watch:
            del self._open[decision.id]
        else:
            alarm.watching = True
            alarm.until = alarm.raised + decision.delay + self._watch

    def settled(self, now: float) -> None:
        """Note that all decisions up to `now` are in. Raise ValueError if one is missing."""
        for id in [id for id, alarm in self._open.items() if alarm.until <= now]:
            if not self._open[id].watching:
                raise ValueError("a verdict is overdue")
            del self._open[id]

    def sound_all(self, reason: Reason, now: int) -> list[Decision]:
        """Close every alarm that is waiting or watched, as a gap does."""
        alarms, self._open = self._open, {}
        return [
            Decision(
                id, reason, delay=min(now, open.until) - open.raised, second_look=open.watching
            )
            for id, open in alarms.items()
        ]
