"""When each frame is due."""

import math
import time
from collections.abc import Callable

from pyalarm.contract.frames import RATE
from pyalarm.errors import InputError

_TICK = 0.04  # s between sendings
_SLOWEST = 0.1  # a board that gets no frames takes the link for dead


class Pacer:
    """All deadlines count from one origin, so a late wake-up is made good and never adds up."""

    def __init__(
        self,
        speed: float = 1,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        if not speed >= _SLOWEST:
            raise InputError(f"--speed must be {_SLOWEST} or more, not {speed:g}")
        self.speed = speed
        self._rate = RATE * speed
        self._clock, self._sleep = clock, sleep
        self._origin: float | None = None  # the time of frame 0

    def wait(self, sent: int, most: int) -> int:
        """Sleep until there are frames to follow the first `sent`; return 1 to `most` of them."""
        if math.isinf(self._rate):
            return most
        if self._origin is None:
            self._origin = self._clock() - sent / self._rate
        least = min(max(round(_TICK * self._rate), 1), most)
        if (early := self._origin + (sent + least) / self._rate - self._clock()) > 0:
            self._sleep(early)
        due = math.floor(min((self._clock() - self._origin) * self._rate - sent, most))
        return max(due, least)

    def behind(self, sent: int) -> float:
        """Return the seconds by which the stream is late."""
        if self._origin is None:
            return 0
        return max(self._clock() - self._origin - sent / self._rate, 0)
