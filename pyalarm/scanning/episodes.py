"""From a look each second to episodes. It reads no signal, and holds only the last 16 s.

A look sees some 14 s back, so each moment is seen by many looks, which need not agree. They vote
on it. Moments in a row with one winner make a spell, and spells are joined into episodes.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.frames import RATE
from pyalarm.contract.methods.fusion import METHOD
from pyalarm.scanning.looks import Look, Sighting

MOMENT = RATE // 5  # frames that are voted on together
QUORUM = 2  # looks that must see a danger at a moment; a real one stays in sight for about ten
BRIDGE = 3 * RATE  # a break no longer than this does not end an episode
LAG = 3 * RATE // 2  # a danger that was seen this near to the end of the signal may be going on
PAUSE = 3 * RATE  # a shorter asystole is what is left of a pause that was mostly lost signal
CHANGE = 5 * RATE  # VT or VF must last this long to stand apart from the other

_GRAVEST_FIRST = (AlarmType.VFIB, AlarmType.ASYSTOLE, AlarmType.VTACH)  # settles a tied vote


@dataclass(frozen=True, kw_only=True)
class FoundEpisode:
    """A stretch of asystole, VF or VT. Times are in seconds from the first frame."""

    finding: str  # "asystole", "vfib" or "vtach", as in a Verdict
    start: float
    end: float
    rate: int | None  # bpm of VT, where it can be trusted
    ambiguous: bool  # VT and VF could not be told apart, and `finding` is the likelier
    detected: float  # the first time at which a look saw it
    open: bool  # the signal ends before the episode is seen to end


@dataclass
class _Spell:
    """One moment, or several that have been joined. Times are in frames."""

    kind: AlarmType
    start: int
    stop: int
    detected: int
    rates: Counter[int]
    clarity: int  # the votes that told VT from VF, less those that could not
    cut_at: int | None  # where the signal ends, if it does so before this is seen to end

    @property
    def length(self) -> int:
        return self.stop - self.start


def episodes_in(looks: Iterable[Look]) -> Iterator[FoundEpisode]:
    """Yield the episodes in order of time. They never overlap."""
    spells = _joined(_moments(looks), _unchanged)
    spells = (each for each in spells if each.kind != AlarmType.ASYSTOLE or each.length >= PAUSE)
    for each in _joined(spells, _prevailing):
        yield FoundEpisode(
            finding=str(each.kind),
            start=each.start / RATE,
            end=(each.cut_at or each.stop) / RATE,
            rate=_median(each.rates) if each.kind == AlarmType.VTACH else None,
            ambiguous=each.clarity < 0,
            detected=each.detected / RATE,
            open=each.cut_at is not None,
        )


def _median(counts: Counter[int]) -> int | None:
    values = sorted(counts)
    so_far = zip(values, accumulate(counts[value] for value in values), strict=True)
    return next((value for value, count in so_far if 2 * count >= counts.total()), None)


class _Ballot:
    """The votes on the moments that a later look may still see."""

    def __init__(self) -> None:
        self._votes: dict[int, list[tuple[int, Sighting]]] = defaultdict(list)  # by first frame
        self._blind: deque[range] = deque()  # frames without signal
        self._now = self._counted = 0

    def cast(self, look: Look, weight: int = 1) -> None:
        if look.blind:
            self._blind.append(range(self._now, look.at))
        self._now = look.at
        if seen := look.sighting:
            for moment in range(
                max(seen.start // MOMENT * MOMENT, self._counted), seen.stop, MOMENT
            ):
                self._votes[moment] += [(look.at, seen)] * weight

    def count(self, before: int) -> Iterator[_Spell]:
        """Yield the moments that start before a frame and have a winner, and forget them."""
        while self._counted < before:
            start, self._counted = self._counted, self._counted + MOMENT
            while self._blind and self._blind[0].stop <= start:
                self._blind.popleft()
            votes = self._votes.pop(start, [])
            # No signal follows `now`. That matters only in the last count, as the others lag.
            edge = self._blind[0].start if self._blind else self._now
            if len(votes) >= QUORUM and start < edge:
                yield _won(start, edge, votes)


def _won(start: int, edge: int, votes: list[tuple[int, Sighting]]) -> _Spell:
    """Return the moment at `start` as most of its votes have it. The signal ends at `edge`."""
    kind = max(_GRAVEST_FIRST, key=[seen.kind for _, seen in votes].count)
    stop = min(start + MOMENT, edge)
    return _Spell(
        kind,
        start,
        stop,
        detected=next(at for at, seen in votes if seen.kind == kind),
        rates=Counter(seen.rate for _, seen in votes if seen.rate),
        clarity=sum(-1 if seen.ambiguous else 1 for _, seen in votes),
        cut_at=edge if edge - stop <= LAG else None,
    )


def _moments(looks: Iterable[Look]) -> Iterator[_Spell]:
    ballot, look = _Ballot(), Look(0)
    for look in looks:
        ballot.cast(look)
        yield from ballot.count(look.at - METHOD.history)
    ballot.cast(look, QUORUM - 1)  # no look can follow to second the last one
    yield from ballot.count(look.at)


def _joined(
    spells: Iterable[_Spell], choose: Callable[[_Spell, _Spell], _Spell | None]
) -> Iterator[_Spell]:
    """Join neighbours. `choose` returns the one that names both, or None to keep them apart."""
    held = None
    for each in spells:
        if held and each.start - held.stop <= BRIDGE and (leading := choose(held, each)):
            held.kind, held.detected = leading.kind, leading.detected
            held.stop, held.cut_at = each.stop, each.cut_at
            held.rates.update(each.rates)
            held.clarity += each.clarity
            continue
        if held:
            yield replace(held, cut_at=None) if each.start < (held.cut_at or 0) else held
        held = each
    if held:
        yield held


def _unchanged(first: _Spell, second: _Spell) -> _Spell | None:
    return first if first.kind == second.kind else None


def _prevailing(first: _Spell, second: _Spell) -> _Spell | None:
    """VT and VF shade into each other, so a few seconds of one beside the other are no news."""
    by_kind = {first.kind: first, second.kind: second}
    if by_kind.keys() != {AlarmType.VTACH, AlarmType.VFIB}:
        return _unchanged(first, second)
    vtach, vfib = by_kind[AlarmType.VTACH], by_kind[AlarmType.VFIB]
    if vtach.length < CHANGE:
        return vfib
    return vtach if vfib.length < CHANGE and vfib.cut_at is None else None
