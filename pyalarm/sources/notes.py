"""From the timed texts in a file to its alarms."""

import re
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

from pyalarm.contract.alarm_texts import alarm_type_of, limit_of
from pyalarm.contract.alarms import AlarmType
from pyalarm.sources.source import Raised
from pyalarm.support.terminal import counted

REPEAT = 10.0  # s; a monitor lists an active alarm again sooner than this

_LABEL = re.compile(r"(?i)^\s*alarm( type)?\s*[:=]|\s+alarm\s*$")


class _Mention(NamedTuple):
    time: float
    end: float
    kind: AlarmType | None  # None: its origin has no alarm any more
    origin: Hashable
    limit: int | None = None


@lru_cache(maxsize=1024)
def _meaning(text: str) -> tuple[AlarmType | None, int | None]:
    name = _LABEL.sub("", text)
    return alarm_type_of(name), limit_of(name)


class Notes:
    """Keeps the texts that name an alarm. The others are only counted: they may name a patient."""

    def __init__(self) -> None:
        self._mentions: list[_Mention] = []
        self._speaking: set[Hashable] = set()
        self._others = 0

    def add(self, time: float, text: str, duration: float = 0, origin: Hashable = None) -> None:
        """Take a text. An empty one ends the alarms that came from the same `origin`."""
        kind, limit = _meaning(text)
        if kind is not None:
            self._mentions.append(_Mention(time, time + duration, kind, origin, limit))
            self._speaking.add(origin)
        elif text.strip("\0 \t\r\n"):
            self._others += 1
        elif origin in self._speaking:
            self._mentions.append(_Mention(time, time, None, origin))
            self._speaking.remove(origin)

    def alarms(self, start: float) -> list[Raised]:
        """Return each alarm once, at its first mention, in seconds from `start`."""
        raised = []
        active: dict[AlarmType, _Mention] = {}  # the mention of each that ends last
        for mention in sorted(self._mentions, key=lambda each: each.time):
            if mention.kind is None:
                active = {k: last for k, last in active.items() if last.origin != mention.origin}
                continue
            last = active.get(mention.kind)
            # A mention with a duration has said when its alarm ends.
            if not last or mention.time > last.end + (0 if last.end > last.time else REPEAT) + 1e-3:
                raised.append(Raised(round(mention.time - start, 6), mention.kind, mention.limit))
            if not last or mention.end > last.end:
                active[mention.kind] = mention
        return raised

    def remarks(self) -> list[str]:
        """Say how many texts were passed over."""
        passed = f"no alarm that is judged is named by {counted(self._others, 'text')}"
        return [passed] if self._others else []
