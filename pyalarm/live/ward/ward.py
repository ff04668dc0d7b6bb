"""The ward: messages go in, and answers, verdicts and messages to pass on come out.

It opens no socket and reads no clock, so a day on a ward can be played through it at any speed.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.reasons import Reason
from pyalarm.contract.verdicts import Verdict, as_json
from pyalarm.live.beds.board import BoardRunner
from pyalarm.live.beds.inquiry import Inquiry
from pyalarm.live.beds.timed import unjudged
from pyalarm.live.forward.outbox import Full, Outbox, Parcel
from pyalarm.live.hl7.acks import ACCEPT, ERROR, REJECT
from pyalarm.live.hl7.alerts import Alert, Step, is_alert, mentions_an_alert, read_alert
from pyalarm.live.hl7.message import Message, Unreadable
from pyalarm.live.hl7.patients import Place, first_place
from pyalarm.live.hl7.times import moment_of
from pyalarm.live.hl7.waves import read_waves
from pyalarm.live.ward.beds import WardBed
from pyalarm.live.ward.keep import Keeper
from pyalarm.live.ward.notices import Notices
from pyalarm.live.ward.site import Site
from pyalarm.module import Setup

Entry = dict[str, Any]

COUNTS = ("messages", "refused", "sounded", "suppressed", "second_looks", "unjudged")

NO_BED = Reason.SHORT_HISTORY, "the alert names no bed, or the ward has no room for its bed"
FAULT = Reason.FRAMES_LOST, "an internal error stopped the bed"
STOPPING = Reason.FRAMES_LOST, "the listener stopped while the alarm was open"

_IDLE = 600.0  # s without a message, after which a bed is forgotten
_IDLE_WHEN_FULL = 60.0
_SWEEP = 5.0  # s between searches for such beds
_MOVES = {"A01", "A02", "A03"}  # ADT: a patient is admitted, transferred or discharged


@dataclass(frozen=True)
class Reply:
    """How to answer. If `queued`, an ACK must wait until the outbox is saved."""

    message: Message | None
    outcome: str = ACCEPT
    why: str = ""
    queued: bool = False


class Ward:
    """Without an outbox it only watches. `now` is the host's monotonic clock, in s."""

    def __init__(
        self,
        setup: Setup,
        site: Site,
        tell: Callable[[Entry], None],
        *,
        outbox: Outbox | None = None,
        keeper: Keeper | None = None,
        boards: Mapping[str, BoardRunner] | None = None,
    ) -> None:
        self.setup, self.site, self.outbox = setup, site, outbox
        self._tell, self._keeper, self._boards = tell, keeper, boards or {}
        self.beds: dict[str, WardBed] = {}
        self.counts = Counter(dict.fromkeys(COUNTS, 0))
        self.notices = Notices(tell)
        self._alarming: dict[str, WardBed] = {}
        self._now = self._next_sweep = 0.0

    def receive(self, data: bytes, now: float) -> Reply:
        self._now = now
        self.counts["messages"] += 1
        reply = self._answer(data)
        self.counts["refused"] += reply.outcome != ACCEPT
        return reply

    def tick(self, now: float) -> None:
        """Sound what is overdue. Call it many times a second."""
        self._now = now
        for key, bed in list(self._alarming.items()):
            if (due := bed.timed.due) is None:
                del self._alarming[key]
            elif due <= now:
                self.wake(key, now)
        if self._keeper:
            self._keeper.tick(now)
        if now >= self._next_sweep:
            self._next_sweep = now + _SWEEP
            full = len(self.beds) >= self.site.capacity.beds
            since = now - (_IDLE_WHEN_FULL if full else _IDLE)
            for key in [key for key, bed in self.beds.items() if bed.heard < since]:
                if key not in self._alarming:
                    del self.beds[key]

    def wake(self, key: str, now: float) -> None:
        """Look at one bed, as when its board has answered."""
        self._now = now
        if bed := self.beds.get(key):
            with self._guarding(bed):
                bed.timed.advance(now)

    def close(self) -> None:
        """Sound what is open. One that only watches has no suppressed alarm to raise."""
        for bed in self._alarming.values():
            for case in list(bed.timed.inquiries):
                if case.verdict is None or self.outbox is not None:
                    bed.timed.sound(case, STOPPING)
        if self._keeper:
            self._keeper.flush()

    def announce(
        self, bed: WardBed | None, alert: Alert, verdict: Verdict, case: Inquiry | None
    ) -> None:
        first = "sounded" if verdict.sound else "suppressed"
        self.counts["second_looks" if verdict.second_look else first] += 1
        timeline = bed.timed.timeline if bed else None
        wiring = timeline.channels if timeline else {}
        entry = as_json(alert.place.bed, verdict) | {
            "channels": {channel.name.lower(): name for channel, name in wiring.items()},
            "bed": alert.place.bed,
            "alarm_time": None if alert.time is None else _iso(alert.time),
        }
        if self._keeper and timeline and case and not verdict.second_look:
            entry["kept"] = self._keeper.keep(alert.place.key, timeline, case, self._now)
        self._tell({"event": "verdict", **entry})

    def _answer(self, data: bytes) -> Reply:
        try:
            message = Message(data)
        except Unreadable as reason:
            self.notices.give(f"a frame was refused: {reason}", self._now)
            return Reply(None, REJECT, "not an HL7 message")
        try:
            return self._route(message)
        except Full:
            self.notices.give("THE QUEUE IS FULL, so messages are being refused", self._now)
            return Reply(message, ERROR, "the queue to the receiver is full")

    def _route(self, message: Message) -> Reply:
        """Whatever goes wrong in reading a message, it is passed on."""
        observation = False
        try:
            if not message.single:
                raise Unreadable("its frame holds several messages, or too many segments")
            if is_alert(message):
                alert = read_alert(message, self.site.dialect)
            elif message.type == ("ORU", "R01"):
                observation = not mentions_an_alert(message, self.site.dialect)
                reply = self._take_waves(message)
                return reply if reply and observation else self._pass_on(message, observation)
            else:
                self._take_other(message)
                return self._pass_on(message)
        except Full:
            raise
        except Unreadable as reason:
            self.notices.give(f"a message was not understood: {reason}", self._now)
            return self._pass_on(message, observation)
        except Exception as error:
            self.notices.fault(error, self._now)
            return self._pass_on(message, observation)
        return self._take_alert(message, alert)

    def _pass_on(self, message: Message, bulk: bool = False) -> Reply:
        """An observation waits for no disk and is never refused: alerts may be queued behind it."""
        if self.outbox is None:
            return Reply(message)
        try:
            self.outbox.release(self.outbox.hold(message, bulk=bulk))
        except Full:
            if not bulk:
                raise
            self.notices.give("the queue is filling, so observations are not passed on", self._now)
        return Reply(message, queued=not bulk)

    def _take_waves(self, message: Message) -> Reply | None:
        """Return None if the message has no waves."""
        reply = None
        for waves in read_waves(message, self.site.dialect):
            reply = reply or Reply(message)
            for note in waves.notes:
                self.notices.give(note, self._now, example=waves.place.bed)
            if (bed := self._bed_at(waves.place)) is None:
                reply = Reply(message, REJECT, "too many beds")
                continue
            with self._guarding(bed):
                for note in bed.take_waves(waves, self._now):
                    self.notices.give(note, self._now, bed=bed.name)
        return reply

    def _take_other(self, message: Message) -> None:
        moves = message.type[0] == "ADT" and message.type[1] in _MOVES
        if moves and (bed := self.beds.get(first_place(message).key)):
            with self._guarding(bed):
                bed.new_patient()

    def _take_alert(self, message: Message, alert: Alert) -> Reply:
        parcel = None if self.outbox is None else self.outbox.hold(message)
        taken = False
        if alert.type is not None and alert.step is not Step.UNKNOWN:
            if bed := self._bed_at(alert.place):
                self._alarming[bed.key] = bed
                with self._guarding(bed):
                    taken = bed.take_alert(alert, parcel, self._now)
            elif alert.step in (Step.START, Step.INSTANT):
                verdict = unjudged(Alarm(alert.type), self.setup.model.method, NO_BED)
                self.announce(None, alert, verdict, None)
        if not taken:
            self._pass_unjudged(alert, parcel)
        return Reply(message, queued=parcel is not None)

    def _pass_unjudged(self, alert: Alert, parcel: Parcel | None) -> None:
        if parcel and parcel.alert is None and self.outbox is not None:
            parcel.alert = alert.place.key, alert.parent or alert.id
            parcel.ends = alert.step is Step.END
            self.outbox.release(parcel)
        self.counts["unjudged"] += 1
        if alert.step in (Step.START, Step.INSTANT):
            self._tell({"event": "unjudged", "bed": alert.place.bed, "code": alert.code})

    def _bed_at(self, place: Place) -> WardBed | None:
        if not place.key:
            return None
        if (bed := self.beds.get(place.key)) is None:
            if len(self.beds) >= (most := self.site.capacity.beds):
                refusal = f"there are more than {most} beds: the alarms of the others all sound"
                self.notices.give(refusal, self._now)
                return None
            bed = self.beds[place.key] = WardBed(place, self, self._boards.get(place.key))
        bed.heard = self._now
        return bed

    @contextmanager
    def _guarding(self, bed: WardBed) -> Iterator[None]:
        """A fault of ours sounds that bed's alarms and starts it afresh, and touches no other."""
        try:
            yield
        except Unreadable:
            raise
        except Exception as error:
            self.notices.fault(error, self._now)
            self.beds.pop(bed.key, None)
            self._alarming.pop(bed.key, None)
            bed.give_up(FAULT)


def _iso(time: int) -> str:
    return moment_of(time).isoformat(timespec="milliseconds")
