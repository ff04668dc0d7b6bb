"""From the timed texts in a file to its alarms."""

import re
from collections import defaultdict
from collections.abc import Hashable
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from pyalarm.contract.alarm_texts import alarm_type_of, limit_of
from pyalarm.contract.alarms import AlarmType
from pyalarm.errors import InputError
from pyalarm.sources.source import Raised
from pyalarm.support.terminal import counted

REPEAT = 10.0  # s; a monitor lists an active alarm again sooner than this
MAX_MENTIONS = 500_000  # of alarms: a listing each second for nearly six days
MAX_ALARMS = 50_000

_LONGEST = 200  # characters of an alarm's text
_PADDING = "\0 \t\r\n"
_LABEL = re.compile(r"(?i)^\s*alarm( type)?\s*[:=]|\s+alarm\s*$")


class _Mention(NamedTuple):
    time: float
    end: float
    kind: AlarmType | None  # None: its origin has no alarm any more
    origin: Hashable
    limit: int | None = None


@lru_cache(maxsize=1024)
def _meaning(text: str) -> tuple[AlarmType | None, int | None]:
    name = _LABEL.sub("", text) if len(text) <= _LONGEST else ""
    return alarm_type_of(name), limit_of(name)


def names_an_alarm(text: str) -> bool:
    return _meaning(text.strip(_PADDING))[0] is not None


class Notes:
    """Keeps the texts that name an alarm. The others are only counted: they may name a patient."""

    def __init__(self) -> None:
        self._mentions: defaultdict[Hashable, list[_Mention]] = defaultdict(list)
        self._speaking: set[Hashable] = set()
        self._named = self._others = self._undated = 0

    def add(self, time: float, text: str, duration: float = 0, origin: Hashable = None) -> None:
        """Take a text. An empty one ends the alarms that came from the same `origin`."""
        kind, limit = _meaning(text := text.strip(_PADDING))
        if kind is not None:
            self._named += 1
            if self._named > MAX_MENTIONS:
                raise InputError(
                    f"more of its texts name an alarm than the limit of {MAX_MENTIONS}"
                )
            self._mentions[origin].append(_Mention(time, time + duration, kind, origin, limit))
            self._speaking.add(origin)
        elif text:
            self._others += 1
        elif origin in self._speaking:
            self._mentions[origin].append(_Mention(time, time, None, origin))
            self._speaking.remove(origin)

    def add_undated(self, text: str) -> None:
        """Take a text whose time cannot be read."""
        self._undated += names_an_alarm(text)

    def withdraw(self, origin: Hashable) -> None:
        """Forget the texts so far that came from one `origin`."""
        self._mentions.pop(origin, None)

    def alarms(self, start: float) -> list[Raised]:
        """Return each alarm once, at its first mention, in seconds from `start`."""
        raised = []
        active: dict[AlarmType, _Mention] = {}  # the mention of each that ends last
        for mention in sorted(chain(*self._mentions.values()), key=lambda each: each.time):
            if mention.kind is None:
                active = {k: last for k, last in active.items() if last.origin != mention.origin}
                continue
            last = active.get(mention.kind)
            # A mention with a duration has said when its alarm ends.
            if not last or mention.time > last.end + (0 if last.end > last.time else REPEAT) + 1e-3:
                raised.append(Raised(round(mention.time - start, 6), mention.kind, mention.limit))
            if not last or mention.end > last.end:
                active[mention.kind] = mention
        if len(raised) > MAX_ALARMS:
            raise InputError(f"its texts raise {len(raised)} alarms, and the limit is {MAX_ALARMS}")
        return raised

    def warnings(self) -> list[str]:
        lost = f"the time cannot be read of {counted(self._undated, 'text')} naming an alarm"
        return [lost] if self._undated else []

    def remarks(self) -> list[str]:
        """Say how many texts were passed over."""
        passed = f"no alarm that is judged is named by {counted(self._others, 'text')}"
        return [passed] if self._others else []
