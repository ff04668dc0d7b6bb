"""The ward: messages go in, and answers, verdicts and messages to pass on come out.

It opens no socket and reads no clock, so a day on a ward can be played through it at any speed.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from pyalarm.live.beds.board import BoardRunner
from pyalarm.live.beds.causes import STOPPING
from pyalarm.live.beds.timed import TimedBed
from pyalarm.live.forward.outbox import Full, Outbox
from pyalarm.live.forward.parcel import Parcel, Route, Urgency
from pyalarm.live.forward.store import Row
from pyalarm.live.hl7.acks import ACCEPT, ERROR, REJECT, Reply
from pyalarm.live.hl7.alerts import Alert, Step, is_alert, mentions_an_alert, read_alert
from pyalarm.live.hl7.answers import awaited
from pyalarm.live.hl7.envelopes import Envelope
from pyalarm.live.hl7.message import Message, Unreadable
from pyalarm.live.hl7.patients import Place, first_place
from pyalarm.live.hl7.waves import read_waves
from pyalarm.live.keeping import Keeper
from pyalarm.live.ward.beds import WardBed
from pyalarm.live.ward.desk import Desk, Entry
from pyalarm.live.ward.life import Register, urgency_of
from pyalarm.live.ward.notices import Notices
from pyalarm.live.ward.site import Site
from pyalarm.live.ward.supervisor import Supervisor
from pyalarm.module import Setup

_IDLE = 600.0  # s without a message, after which a bed is forgotten
_IDLE_WHEN_FULL = 60.0
_SWEEP = 1.0  # s between searches for silent and idle beds
_MOVES = {"A01", "A02", "A03"}  # ADT: a patient is admitted, transferred or discharged
_STRAY_ENDS = 1024  # that are remembered, in case a stopped listener's queue has their starts


@dataclass(frozen=True)
class Receipt(Reply):
    """How to answer. If a message is `queued`, its ACK must wait until the outbox is saved."""

    queued: Parcel | None = None
    retry: bool = False  # it has come before, and could not be saved


class _Nowhere:
    """The post of a ward that only watches."""

    def hold(self, parcel: Parcel) -> None: ...

    def release(self, parcel: Parcel) -> None: ...

    def drop(self, parcel: Parcel) -> None: ...

    def copy(self, parcel: Parcel) -> Parcel:
        return parcel


class Ward:
    """Without an outbox it only watches. `now` is the host's monotonic clock, in s.

    `cut_off` tells whether alerts are failing to reach the receiver.
    """

    def __init__(
        self,
        setup: Setup,
        site: Site,
        tell: Callable[[Entry], None],
        *,
        outbox: Outbox | None = None,
        keeper: Keeper | None = None,
        boards: Mapping[str, BoardRunner] | None = None,
        cut_off: Callable[[], bool] = lambda: False,
    ) -> None:
        self.setup, self.site, self.outbox = setup, site, outbox
        self._keeper, self._boards, self._cut_off = keeper, boards or {}, cut_off
        self._post = _Nowhere() if outbox is None else outbox
        self._register = Register(self._post)
        self._desk = Desk(self._register, setup.model.method, site, tell, keeper)
        self.beds: dict[str, WardBed] = {}
        self.notices = Notices(tell)
        self.supervisor = Supervisor(self.notices)
        self._frames = Counter(messages=0, refused=0)
        self._alarming: dict[str, WardBed] = {}
        self._stray_ends: deque[tuple[Alert, Parcel]] = deque(maxlen=_STRAY_ENDS)
        self._now = self._next_sweep = 0.0

    @property
    def counts(self) -> dict[str, int]:
        return {**self._frames, **self._desk.counts}

    def receive(self, data: bytes, now: float) -> list[Receipt]:
        """Take a whole frame."""
        try:
            return [self.take(message, now) for message in Envelope(data).messages]
        except Unreadable as reason:
            return [self.refuse_junk(reason, now)]

    def take(self, message: Message, now: float) -> Receipt:
        self._now = now
        self._frames["messages"] += 1
        if self.outbox is not None and (parcel := self.outbox.retried(message)):
            return Receipt(message, queued=parcel, retry=True)
        try:
            receipt = self._route(message)
        except Full:
            self.notices.give("THE QUEUE IS FULL, so messages are being refused", now)
            receipt = Receipt(message, ERROR, "the queue to the receiver is full")
        self._frames["refused"] += receipt.outcome != ACCEPT
        return receipt

    def refuse(self, message: Message | None, notice: str, why: str, now: float) -> Receipt:
        """Take note of a frame that cannot be read."""
        self._frames.update(("messages", "refused"))
        self.notices.give(notice, now)
        return Receipt(message, REJECT, why)

    def refuse_junk(self, reason: Unreadable, now: float) -> Receipt:
        return self.refuse(None, f"a frame was refused: {reason}", "not an HL7 message", now)

    def unsaved(self, receipt: Receipt) -> Receipt:
        """Return how to answer a message that the disk has not taken, and expect it again."""
        if self.outbox is None or receipt.message is None or receipt.queued is None:
            return receipt
        self.outbox.note_unsaved(receipt.message, receipt.queued)
        if receipt.retry and not self.outbox.needs_disk(receipt.queued):
            return receipt
        self._frames["refused"] += 1
        return Receipt(receipt.message, ERROR, "the queue cannot be written")

    def restore(self, rows: Iterable[Row]) -> None:
        """Send all that a stopped listener had taken, since nothing is left that could refute it.

        If that one's gateway has come over to us, we may have passed on an end before its start.
        """
        assert self.outbox is not None
        for number, bulk, data in rows:
            message, alert = Message(data), None
            with suppress(Unreadable):
                alert = read_alert(message, self.site.dialect) if is_alert(message) else None
            parcel = _parcel(message, Urgency.BULK if bulk else Urgency.HIGH)
            self.outbox.hold_found(parcel, number)
            if alert is None or bulk:
                self.outbox.release(parcel)
            elif any(life.held for life in self._register.matching(alert)):
                self._file(alert, parcel)
            else:
                self._register.take(alert, parcel, judged=False)
        for alert, parcel in self._stray_ends:
            if any(life.is_open and not life.judged for life in self._register.matching(alert)):
                self._file(alert, self.outbox.copy(parcel))

    def configure(
        self, setup: Setup, site: Site, boards: Mapping[str, BoardRunner], now: float
    ) -> None:
        """Go on under new settings, with every bed's history."""
        self.setup, self.site, self._boards, self._now = setup, site, boards, now
        self._desk.method, self._desk.site = setup.model.method, site
        for bed in list(self.beds.values()):
            with self._attending(bed):
                bed.timed.configure(setup, site.deadline, boards.get(bed.key))
                self._desk.hear(bed, now)
                self._desk.reconsider(bed, now)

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
            self.supervisor.check(self.beds.values(), now)
            full = len(self.beds) >= self.site.capacity.beds
            since = now - (_IDLE_WHEN_FULL if full else _IDLE)
            for bed in [each for each in self.beds.values() if each.heard < since]:
                if not bed.dockets:
                    self._forget(bed.key)

    def wake(self, key: str, now: float) -> None:
        """Look at one bed, as when its board has answered."""
        self._now = now
        if bed := self.beds.get(key):
            with self._attending(bed):
                bed.timed.advance(now)

    def close(self) -> None:
        """Sound what is open. One that only watches has no suppressed alarm to raise."""
        for bed in list(self._alarming.values()):
            with self._attending(bed):
                for inquiry in list(bed.timed.inquiries):
                    if inquiry.verdict is None or self.outbox is not None:
                        bed.timed.sound(inquiry, STOPPING)
        if self._keeper:
            self._keeper.flush()

    def _route(self, message: Message) -> Receipt:
        """Whatever goes wrong in reading a message, it is passed on, as it may be an alert."""
        urgency = Urgency.HIGH
        try:
            if not message.single:
                raise Unreadable("it has too many segments")
            if is_alert(message):
                alert = read_alert(message, self.site.dialect)
            elif message.type == ("ORU", "R01"):
                if observation := not mentions_an_alert(message, self.site.dialect):
                    urgency = Urgency.BULK
                receipt = self._take_waves(message)
                return receipt if receipt and observation else self._pass_on(message, urgency)
            else:
                self._take_other(message)
                return self._pass_on(
                    message, Urgency.BULK if message.type[0] == "ACK" else Urgency.NONE
                )
        except Full:
            raise
        except Unreadable as reason:
            self.notices.give(f"a message was not understood: {reason}", self._now)
            return self._pass_on(message, urgency)
        except Exception as error:
            self.notices.fault(error, self._now)
            return self._pass_on(message, urgency)
        return (
            self._take_keep_alive(message) if alert.keep_alive else self._take_alert(message, alert)
        )

    def _pass_on(self, message: Message, urgency: Urgency) -> Receipt:
        """An observation waits for no disk and is never refused: alerts may be queued behind it."""
        parcel, bulk = _parcel(message, urgency), urgency is Urgency.BULK
        try:
            self._post.hold(parcel)
            self._post.release(parcel)
        except Full:
            if not bulk:
                raise
            self.notices.give("the queue is filling, so observations are not passed on", self._now)
        return Receipt(message, queued=None if bulk or self.outbox is None else parcel)

    def _take_keep_alive(self, message: Message) -> Receipt:
        """Its ACK tells the gateway that the whole path works, and is worthless later."""
        if self._cut_off():
            return Receipt(message, ERROR, "alerts are not reaching the receiver")
        return self._pass_on(message, Urgency.BULK)

    def _take_waves(self, message: Message) -> Receipt | None:
        """Return None if the message has no waves."""
        receipt = None
        for waves in read_waves(message, self.site.dialect):
            receipt = receipt or Receipt(message)
            for note in waves.notes:
                self.notices.give(note, self._now, example=waves.place.bed)
            if (bed := self._bed_at(waves.place)) is None:
                receipt = Receipt(message, REJECT, "too many beds")
                continue
            with self._attending(bed):
                if self._keeper and waves.blocks:
                    self._keeper.watch(waves.place, max(block.end for block in waves.blocks))
                for note in bed.take_waves(waves, self._now):
                    self.notices.give(note, self._now, bed=bed.name)
        return receipt

    def _take_other(self, message: Message) -> None:
        moves = message.type[0] == "ADT" and message.type[1] in _MOVES
        if moves and (bed := self.beds.get((place := first_place(message)).key)):
            with self._attending(bed):
                bed.new_patient()
            if self._keeper:
                self._keeper.leave(place)

    def _take_alert(self, message: Message, alert: Alert) -> Receipt:
        self._post.hold(parcel := _parcel(message, urgency_of(alert)))
        if (
            alert.step is Step.END
            and self.outbox is not None
            and not self._register.matching(alert)
        ):
            self._stray_ends.append((alert, parcel))
        self._file(alert, parcel)
        return Receipt(message, queued=None if self.outbox is None else parcel)

    def _file(self, alert: Alert, parcel: Parcel) -> None:
        # An end may be that of an arrhythmia which has turned into something else.
        bed = self.beds.get(alert.place.key) if alert.type is None else self._bed_at(alert.place)
        if bed is None:
            self._desk.take(alert, parcel, None, self._now)
        else:
            self._alarming[bed.key] = bed
            with self._attending(bed):
                self._desk.take(alert, parcel, bed, self._now)
                starts = alert.step in (Step.START, Step.INSTANT)
                if starts and alert.type is not None and alert.time is not None:
                    self.supervisor.note_start(bed, alert.time, self.site.deadline, self._now)

    def _bed_at(self, place: Place) -> WardBed | None:
        if not place.key:
            return None
        if (bed := self.beds.get(place.key)) is None:
            if len(self.beds) >= (most := self.site.capacity.beds):
                refusal = f"there are more than {most} beds: the alarms of the others all sound"
                self.notices.give(refusal, self._now)
                return None
            board, recorded = self._boards.get(place.key), self._keeper is not None
            timed = TimedBed(self.setup, self.site.deadline, board, recorded=recorded)
            bed = self.beds[place.key] = WardBed(place, timed)
        bed.heard = self._now
        return bed

    def _forget(self, key: str) -> None:
        """Nothing else refers to a bed, and nothing in it to itself, so it is freed at once."""
        self.beds.pop(key, None)
        self._alarming.pop(key, None)
        self._register.forget(key)
        self.supervisor.forget(key)

    @contextmanager
    def _attending(self, bed: WardBed) -> Iterator[None]:
        """Act on what comes of the work. A fault of ours sounds this bed's alarms alone."""
        try:
            try:
                yield
            finally:
                self._desk.hear(bed, self._now)
        except Unreadable:
            raise
        except Exception as error:
            self.notices.fault(error, self._now)
            self._forget(bed.key)
            self._desk.give_up(bed, self._now)


def _parcel(message: Message, urgency: Urgency) -> Parcel:
    wants_answer = awaited(message) is not None
    is_adt = message.type[0] == "ADT" and not is_alert(message)
    return Parcel(message.data, message.id.strip(), wants_answer, Route(urgency), is_adt)
