"""One bed: each alarm is judged on the signal of its own time, or else it sounds.

An alarm may come before its signal or long after it. So the bed remembers its frames, and each
alarm gets an engine of its own from the reserve. A board is one engine for all of a bed's alarms,
and follows the signal a little behind.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.backend import Decision
from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import find_method
from pyalarm.contract.reasons import Reason
from pyalarm.contract.verdicts import Verdict, verdict_from
from pyalarm.errors import InputError
from pyalarm.live.beds.blocks import FRAME, MICROSECONDS, Block
from pyalarm.live.beds.board import BoardRunner
from pyalarm.live.beds.engine import Answer, Engine
from pyalarm.live.beds.inquiry import Inquiry, Outcome
from pyalarm.live.beds.reserve import LEAD_IN, Reserve, start_for
from pyalarm.live.beds.sequencer import Contradiction
from pyalarm.live.beds.timeline import BedTimeline
from pyalarm.module import Setup

DEADLINE = 4.0  # s on the host's clock for which an alarm waits for its signal

_WATCH = 30 * MICROSECONDS  # for an alarm of which no end will be reported
_NEAR = 10 * RATE  # an engine is started once the signal is this close to its alarm
_TRAIL = 3 * RATE  # by which a board follows the signal, for the sake of late alarms
_MOST_OPEN = 32
_LONGEST_BLOCK = 6.0  # s; the most that a real sender leaves between two
_ADRIFT = 5 * MICROSECONDS  # of signal from the past and none from the present: a clock set back
_MOST_ADRIFT = 256  # messages

LATE = Reason.FRAMES_LOST, "the signal of the alarm's time did not arrive in time"
STOPPED = Reason.FRAMES_LOST, "the signal stopped or fell behind while the alarm was active"
BROKEN = Reason.FRAMES_LOST, "signal was lost or frozen around the alarm"
CLOCK = Reason.FRAMES_LOST, "the monitor's clock went back, or two monitors share this bed's name"
OUTSIDE = Reason.SHORT_HISTORY, "the alarm's time lies outside the bed's history"
NEW_PATIENT = Reason.SHORT_HISTORY, "the bed has a new patient"
TOO_MANY = Reason.QUEUE_FULL, "too many alarms are open at once"
UNFILTERED = Reason.UNFILTERED, "alarms of this type are set to sound always"
NO_ANSWER = Reason.LINK_FAULT, "the device did not answer in time"

Cause = tuple[Reason, str]


def check_deadline(seconds: float) -> float:
    if not 0 <= seconds <= 60:
        raise InputError(f"the deadline must be from 0 to 60 s, not {seconds:g}")
    return seconds


def unjudged(alarm: Alarm, method: str, cause: Cause) -> Verdict:
    """Return the verdict on an alarm that sounds because it cannot be judged."""
    verdict = verdict_from(Decision(0, cause[0]), alarm, find_method(method))
    return replace(verdict, reason=cause[1])


class TimedBed:
    """Tells `report` of each outcome as it comes about. `now` is always the host's clock, in s.

    A verdict's alarm is timed from the start of the bed's timeline, if it lies on it.
    """

    def __init__(
        self,
        setup: Setup,
        report: Callable[[Outcome], None],
        deadline: float = DEADLINE,
        board: BoardRunner | None = None,
    ) -> None:
        self._setup = replace(setup, port=None, second_look=False)
        self._report, self._deadline, self._board = report, deadline, board
        self._history = find_method(setup.model.method).history
        self._wait = setup.wait_frames
        self._step = max(RATE, self._wait // 4)  # so that few questions are open at once
        self.timeline: BedTimeline | None = None
        self.inquiries: list[Inquiry] = []
        self._engines: list[Engine] = []
        self._reserve = Reserve(self._setup.open)
        self._on_board: Engine | None = None
        self._adrift: list[Sequence[Block]] = []
        self._block = 1.0  # s in the longest of the last blocks

    @property
    def due(self) -> float | None:
        """When `advance` must next be called, if nothing arrives before."""
        return min((inquiry.due for inquiry in self.inquiries), default=None)

    @property
    def _grace(self) -> int:
        """The frames by which the signal may fall behind a suppressed alarm."""
        return round(self._deadline * RATE + max(self._block * RATE, self._step)) + self._wait

    def add(self, blocks: Sequence[Block], now: float) -> list[str]:
        """Take blocks that were sent together. Return what the user should know of them."""
        if not blocks:
            return []
        self._block = min(max(block.count / block.rate for block in blocks), _LONGEST_BLOCK)
        try:
            return self._place(blocks)
        except Contradiction:
            again = [*self._adrift, blocks]
            self.restart(CLOCK)
            notes = [f"{CLOCK[1]}, so its history starts again"]
            try:
                return notes + [note for each in again for note in self._place(each)]
            except Contradiction:
                self.restart(CLOCK)
                return notes
        finally:
            self.advance(now)
            if self.timeline and not self._board:
                self._reserve.follow(self.timeline)

    def open(self, alarm: Alarm, time: int, now: float, *, endless: bool = False) -> Inquiry:
        """Take an alarm. The caller goes on with `advance`, once it has noted the inquiry.

        An `endless` alarm is one of which no end will be reported.
        """
        inquiry = Inquiry(alarm, time, now + self._deadline)
        if endless:
            reached = self.timeline.origin + self.timeline.head * FRAME if self.timeline else time
            inquiry.until = max(time, reached) + _WATCH
        self.inquiries.append(inquiry)
        return inquiry

    def end(self, inquiry: Inquiry, time: int, now: float) -> None:
        """Note that an alarm ceased to be active. It is still judged up to that time."""
        if not inquiry.closed:
            inquiry.until = max(time, inquiry.time)
            inquiry.ended = True
            self.advance(now)

    def restart(self, cause: Cause) -> None:
        """Forget the signal. Every open alarm sounds."""
        self.sound_all(cause)
        self.timeline, self._on_board = None, None
        self._engines, self._adrift = [], []
        self._reserve = Reserve(self._setup.open)

    def sound_all(self, cause: Cause) -> None:
        for inquiry in list(self.inquiries):
            self.sound(inquiry, cause)

    def sound(self, inquiry: Inquiry, cause: Cause) -> None:
        """Give up on an alarm. It is not raised if it ended about where its signal did."""
        if (
            inquiry.verdict
            and inquiry.ended
            and not self._is_active(inquiry, inquiry.answered + self._grace)
        ):
            self._close(inquiry, None)
        elif not inquiry.closed:
            verdict = unjudged(inquiry.alarm, self._setup.model.method, cause)
            self._conclude(inquiry, verdict, self.timeline.head if self.timeline else 0)

    def advance(self, now: float) -> None:
        """Judge all that the signal so far allows, and sound what is overdue."""
        for inquiry in self.inquiries[_MOST_OPEN:]:
            self.sound(inquiry, TOO_MANY)
        for inquiry in list(self.inquiries):
            if inquiry.alarm.type in self._setup.unfiltered:
                self.sound(inquiry, UNFILTERED)
        if timeline := self.timeline:
            if self._board and not self._board.busy:
                self._ready_board(self._board, timeline)
            for inquiry in [inquiry for inquiry in self.inquiries if not inquiry.assigned]:
                self._assign(inquiry, timeline)
            for engine in self._engines:
                self._run(engine, timeline, now)
            self._engines = [e for e in self._engines if e.inquiries or e is self._on_board]
        for inquiry in [inquiry for inquiry in self.inquiries if inquiry.due <= now]:
            self.sound(inquiry, self._why_overdue(inquiry))

    def _place(self, blocks: Sequence[Block]) -> list[str]:
        if self.timeline is None:
            self.timeline = BedTimeline(min(block.start for block in blocks))
        timeline = self.timeline
        if max(timeline.frame_at(block.end) for block in blocks) > timeline.oldest:
            before = timeline.newest
            notes = timeline.add(blocks)
            if timeline.newest > before:
                self._adrift = []
            return notes
        # Too old to compare: either a backlog beside the live feed, or the live feed itself.
        first = min(block.start for block in (self._adrift[0] if self._adrift else blocks))
        if self._adrift and not 0 <= blocks[0].end - first < 4 * _ADRIFT:
            self._adrift = []
        elif self._adrift and (blocks[0].end - first > _ADRIFT or len(self._adrift) > _MOST_ADRIFT):
            raise Contradiction
        self._adrift.append(blocks)
        return []

    def _ready_board(self, board: BoardRunner, timeline: BedTimeline) -> None:
        """Start the board on a new timeline, or again if what it needs next is forgotten."""
        if old := self._on_board:
            if old.now >= timeline.oldest:
                return
            for inquiry in list(old.inquiries):
                self.sound(inquiry, BROKEN)
        board.reset()
        self._on_board = Engine(board, max(timeline.newest - LEAD_IN, 0))
        self._engines.append(self._on_board)

    def _assign(self, inquiry: Inquiry, timeline: BedTimeline) -> None:
        """Give an alarm an engine, once its signal is near."""
        inquiry.at = inquiry.look = inquiry.answered = timeline.frame_at(inquiry.time)
        board = self._on_board
        if inquiry.at < timeline.oldest:
            self.sound(inquiry, OUTSIDE)
        elif inquiry.at <= timeline.head + _NEAR:
            inquiry.start = start_for(inquiry.at, timeline)
            inquiry.assigned = True
            if board and board.now <= inquiry.at:
                board.inquiries.append(inquiry)
            else:
                self._engines.append(self._reserve.take(inquiry, timeline))

    def _run(self, engine: Engine, timeline: BedTimeline, now: float) -> None:
        if engine is self._on_board:
            self._hear(engine.run_to(timeline, engine.now), now)  # what it has answered since
        while not (engine is self._on_board and self._board and self._board.busy):
            for inquiry in [
                inquiry for inquiry in engine.inquiries if self._is_ready(inquiry, engine)
            ]:
                self._ask(engine, inquiry, timeline, now)
            if (stop := self._next_stop(engine, timeline)) <= engine.now:
                break
            self._hear(engine.run_to(timeline, stop), now)
        for inquiry in list(engine.inquiries):
            if inquiry.verdict and not inquiry.asked and not self._is_active(inquiry, inquiry.look):
                self._close(inquiry, None)

    def _is_active(self, inquiry: Inquiry, frame: int) -> bool:
        return inquiry.until is None or (frame - inquiry.at) * FRAME <= inquiry.until - inquiry.time

    def _is_ready(self, inquiry: Inquiry, engine: Engine) -> bool:
        """The first question is asked alone, so that no later one can change its answer."""
        if inquiry.verdict is None:
            return inquiry.look == inquiry.at == engine.now
        return inquiry.look <= engine.now and self._is_active(inquiry, inquiry.look)

    def _next_stop(self, engine: Engine, timeline: BedTimeline) -> int:
        if not engine.inquiries:
            return timeline.head - _TRAIL if engine is self._on_board else engine.now
        looks = [inquiry.look for inquiry in engine.inquiries if inquiry.look > engine.now]
        if any(inquiry.asked for inquiry in engine.inquiries):
            looks.append(engine.now + RATE)
        return min(timeline.head, min(looks, default=engine.now))

    def _ask(self, engine: Engine, inquiry: Inquiry, timeline: BedTimeline, now: float) -> None:
        if engine.now > timeline.head:  # a channel that had been given up has come back
            return
        if inquiry.verdict is None:
            inquiry.due += self._wait / RATE
        inquiry.look = engine.now + self._step
        self._hear(engine.ask(inquiry), now)

    def _hear(self, answers: list[Answer], now: float) -> None:
        for inquiry, frame, verdict in answers:
            if inquiry.closed or not self.timeline:
                continue
            used = frame + round(verdict.delay_s * RATE)
            if verdict.sound:
                self._conclude(inquiry, verdict, used)
            elif not self.timeline.is_whole(max(frame - self._history, 0), used):
                method = self._setup.model.method
                self._conclude(inquiry, unjudged(inquiry.alarm, method, BROKEN), used)
            else:
                self._suppress(inquiry, verdict, frame, now)

    def _suppress(self, inquiry: Inquiry, verdict: Verdict, frame: int, now: float) -> None:
        """From now on the signal must keep pace with the host's clock, not merely trickle in."""
        latest = now + self._grace / RATE
        earned = inquiry.due + (frame - inquiry.answered) / RATE
        inquiry.due, inquiry.answered = min(earned, latest) if inquiry.verdict else latest, frame
        if inquiry.verdict is None:
            inquiry.verdict = self._timed(inquiry, verdict)
            self._report((inquiry, inquiry.verdict))
            inquiry.evidence = []

    def _conclude(self, inquiry: Inquiry, verdict: Verdict, frame: int) -> None:
        verdict = self._timed(inquiry, verdict)
        if inquiry.verdict:
            verdict = replace(verdict, second_look=True, delay_s=max(frame - inquiry.at, 0) / RATE)
        inquiry.verdict = inquiry.verdict or verdict
        self._close(inquiry, verdict)

    def _timed(self, inquiry: Inquiry, verdict: Verdict) -> Verdict:
        at = (inquiry.time - self.timeline.origin) / MICROSECONDS if self.timeline else -1
        return replace(verdict, alarm=replace(inquiry.alarm, at=at if at >= 0 else None))

    def _close(self, inquiry: Inquiry, verdict: Verdict | None) -> None:
        if not inquiry.closed:
            inquiry.closed = True
            self.inquiries.remove(inquiry)
            for engine in self._engines:
                if inquiry in engine.inquiries:
                    engine.inquiries.remove(inquiry)
            self._report((inquiry, verdict))
            inquiry.evidence = []

    def _why_overdue(self, inquiry: Inquiry) -> Cause:
        board = self._on_board
        if board and inquiry in board.inquiries and self.timeline:
            needed = (inquiry.answered + self._step if inquiry.verdict else inquiry.at) + self._wait
            if self.timeline.head >= needed:
                return NO_ANSWER
        return STOPPED if inquiry.verdict else LATE
