"""What the operator should know, said once and not for every message."""

import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

_AGAIN = 60.0  # s before the same is said again
_AGAIN_OF_A_FORM = 3600.0  # the same, for what a sender does in every message
_REMEMBERED = 4096
_BURST = 50  # different notices in `_AGAIN` seconds, so that a peer cannot fill the log


class Notices:
    def __init__(self, tell: Callable[[dict[str, Any]], None]) -> None:
        self._tell = tell
        self._quiet_until: dict[tuple[str, str | None], float] = {}
        self._burst = 0.0, 0  # its end, and the notices in it

    def give(
        self,
        text: str,
        now: float,
        *,
        bed: str | None = None,
        example: str | None = None,
        topic: str | None = None,
    ) -> None:
        """A notice is for one `bed`, or for the whole feed with perhaps a bed as an `example`.

        Those on one `topic` count as the same, whatever their words.
        """
        key = topic or text, bed
        if now < self._quiet_until.get(key, now):
            return
        end, count = self._burst if now < self._burst[0] else (now + _AGAIN, 0)
        if count >= _BURST and (bed or example):
            return
        self._burst = end, count + 1
        self._quiet_until.pop(key, None)
        if len(self._quiet_until) >= _REMEMBERED:
            del self._quiet_until[next(iter(self._quiet_until))]
        self._quiet_until[key] = now + (_AGAIN_OF_A_FORM if example else _AGAIN)
        self._tell({"event": "notice", "text": text, "bed": bed or example})

    def fault(self, error: Exception, now: float) -> None:
        """Tell of a bug by its place alone, since its text might quote a message."""
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{Path(place.filename).name}:{place.lineno}"
        self.give(f"internal error ({type(error).__name__} at {where}): alarms sound", now)
