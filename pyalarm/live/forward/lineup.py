"""Which message goes next. Each call costs about the same, however many are waiting."""

from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count

from pyalarm.live.forward.parcel import Parcel, Urgency


@dataclass(eq=False)
class _Ticket:
    parcel: Parcel
    urgency: Urgency
    order: int
    since: float
    offer: int = 0  # its one entry in a heap that still counts, or 0 if it has none
    blocked: bool = False  # by an earlier message of its alert
    yielded: bool = False  # to the retry of an earlier message about its event


class _Lane(OrderedDict[Parcel, _Ticket]):
    """In order of release."""

    paused_until = 0.0


_Heap = list[tuple[float, int, int, _Ticket]]


class Lineup:
    """The most urgent goes first, and among equals the earliest, but none passes its own start.

    A message that is refused waits aside, and holds up only the later ones of its alert.
    """

    def __init__(self) -> None:
        self._tickets: dict[Parcel, _Ticket] = {}
        self._alerts: OrderedDict[Parcel, _Ticket] = OrderedDict()
        self._lanes: dict[Hashable, _Lane] = {}
        self._fresh: _Heap = []
        self._stubborn: _Heap = []  # refused more than once
        self._aside: _Heap = []  # by the time of their return
        self._numbers = count(1)
        self._fresh_next = False
        self.refused: set[Parcel] = set()

    def __len__(self) -> int:
        return len(self._tickets)

    def __contains__(self, parcel: Parcel) -> bool:
        return parcel in self._tickets

    def oldest(self) -> float | None:
        """Return the time since which the oldest message, bulk aside, has been waiting."""
        return next((ticket.since for ticket in self._alerts.values()), None)

    def add(self, parcel: Parcel, now: float, *, in_front: bool = False) -> None:
        route, number = parcel.route, next(self._numbers)
        ticket = _Ticket(parcel, route.urgency, -number if in_front else number, now)
        self._tickets[parcel] = ticket
        if route.urgency is not Urgency.BULK:
            self._alerts[parcel] = ticket
        if not in_front:
            self._hasten(route.behind, route.urgency)
        for name in route.lanes:
            lane = self._lanes.setdefault(name, _Lane())
            lane[parcel] = ticket
            lane.move_to_end(parcel, last=not in_front)
        self._offer(ticket)

    def take(self, now: float, *, stubborn: bool = True) -> Parcel | None:
        """Return the next to send. It keeps its place until `remove`, `put_back` or `refuse`."""
        while self._aside and self._aside[0][0] <= now:
            *_, offer, ticket = heappop(self._aside)
            if ticket.offer == -offer:
                self._offer(ticket)
        fresh = self._first(self._fresh, now)
        again = self._first(self._stubborn, now) if stubborn else None
        # They take turns, so that a heap of refused alerts starves no new one.
        if again and not (fresh and (self._fresh_next or fresh.urgency <= again.urgency)):
            heap, self._fresh_next = self._stubborn, True
        elif fresh:
            heap, self._fresh_next = self._fresh, False
        else:
            return None
        ticket = heappop(heap)[-1]
        ticket.offer = 0
        return ticket.parcel

    def put_back(self, parcel: Parcel) -> None:
        self._offer(self._tickets[parcel])

    def refuse(self, parcel: Parcel, retry_at: float) -> None:
        """The next alert of its bed and event awaits the first retry, lest an old end stop it."""
        self.refused.add(parcel)
        if parcel.refusals == 1 and (lane := self._lanes.get(parcel.route.event)):
            lane.paused_until = retry_at
        self._set_aside(self._tickets[parcel], retry_at)

    def remove(self, parcel: Parcel) -> float | None:
        """Return the time since which it had been waiting, if it had."""
        if (ticket := self._tickets.pop(parcel, None)) is None:
            return None
        ticket.offer = 0
        self._alerts.pop(parcel, None)
        self.refused.discard(parcel)
        for name in parcel.route.lanes:
            lane = self._lanes[name]
            del lane[parcel]
            if not lane:
                del self._lanes[name]
            elif (front := next(iter(lane.values()))).blocked:
                self._offer(front)
        return ticket.since

    def _hasten(self, name: Hashable, urgency: Urgency) -> None:
        """What an urgent message must wait for becomes as urgent."""
        for ticket in reversed(self._lanes.get(name, _Lane()).values()):
            if ticket.urgency <= urgency:
                break
            ticket.urgency = urgency
            if ticket.offer > 0:
                self._offer(ticket)

    def _offer(self, ticket: _Ticket) -> None:
        ticket.offer, ticket.blocked = next(self._numbers), False
        if ticket.parcel.refusals > 1:
            heappush(self._stubborn, (ticket.urgency, ticket.offer, ticket.offer, ticket))
        else:
            heappush(self._fresh, (ticket.urgency, ticket.order, ticket.offer, ticket))

    def _set_aside(self, ticket: _Ticket, until: float) -> None:
        offer = next(self._numbers)
        ticket.offer = -offer
        heappush(self._aside, (until, ticket.order, offer, ticket))

    def _first(self, heap: _Heap, now: float) -> _Ticket | None:
        """Clear the top of a heap of all that may not go now."""
        while heap:
            *_, offer, ticket = heap[0]
            if ticket.offer == offer and self._may_go(ticket, now):
                return ticket
            heappop(heap)
        return None

    def _may_go(self, ticket: _Ticket, now: float) -> bool:
        parcel, route = ticket.parcel, ticket.parcel.route
        lane, event = self._lanes.get(route.behind), self._lanes.get(route.event)
        if lane and next(iter(lane)) is not parcel:
            ticket.offer, ticket.blocked = 0, True
        elif event and event.paused_until > now and not (ticket.yielded or parcel.refusals):
            ticket.yielded = True
            self._set_aside(ticket, event.paused_until)
        return ticket.offer > 0
