"""One bed: each alarm is judged on the signal of its own time, or else it sounds.

An alarm may come before its signal or long after it. So the bed remembers its frames, and each
alarm gets an engine of its own from the reserve. A board is one engine for all of a bed's alarms,
and follows the signal a little behind.

Whether a suppressed alarm is raised after all is the engine's decision: its second look. The bed
only keeps it supplied with unbroken signal, and asks anew when the engine's watch has run out.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import find_method
from pyalarm.contract.verdicts import Verdict
from pyalarm.errors import InputError
from pyalarm.live.beds import causes
from pyalarm.live.beds.blocks import MICROSECONDS, Block
from pyalarm.live.beds.board import BoardRunner
from pyalarm.live.beds.causes import Cause, unjudged
from pyalarm.live.beds.engine import Engine, Ruling, open_runner
from pyalarm.live.beds.inquiry import Conclusion, Inquiry
from pyalarm.live.beds.intake import Intake
from pyalarm.live.beds.reserve import LEAD_IN, Reserve, start_for
from pyalarm.live.beds.sequencer import Contradiction
from pyalarm.live.beds.timeline import BedTimeline
from pyalarm.module import Setup

DEADLINE = 4.0  # s on the host's clock for which an alarm waits for its signal
BEHIND = 1.0  # s before its waves, from which an alarm is late or else its time is wrong

_IN_TRANSIT = 4  # s of signal that a monitor may have measured, and we have yet to get
_WATCH = 30 * MICROSECONDS  # for an alarm of which no end will be reported
_NEAR = 10 * RATE  # an engine is started once the signal is this close to its alarm
_TRAIL = 3 * RATE  # by which a board follows the signal, for the sake of late alarms
_MOST_OPEN = 32


def check_deadline(seconds: float) -> float:
    if not 0 <= seconds <= 60:
        raise InputError(f"the deadline must be from 0 to 60 s, not {seconds:g}")
    return seconds


class TimedBed:
    """Its conclusions gather until they are taken. `now` is always the host's clock, in s.

    A verdict's alarm is timed from the start of the bed's timeline, if it lies on it.
    """

    def __init__(
        self,
        setup: Setup,
        deadline: float = DEADLINE,
        board: BoardRunner | None = None,
        *,
        recorded: bool = False,
    ) -> None:
        self.intake = Intake(recorded)
        self.inquiries: list[Inquiry] = []
        self._conclusions: list[Conclusion] = []
        self._engines: list[Engine] = []
        self._on_board: Engine | None = None
        self._deadline, self._board = deadline, board
        self._use(setup)

    def _use(self, setup: Setup) -> None:
        self._setup, self._method = setup, find_method(setup.model.method)
        self._wait = setup.wait_frames
        # Frames from one question to the next, of which few may be open at once.
        self._renewal = max(self._method.watch + RATE, self._wait // 4)
        self._reserve = Reserve(partial(open_runner, replace(setup, port=None)))

    def configure(self, setup: Setup, deadline: float, board: BoardRunner | None) -> None:
        """The signal stays. So does an open alarm, if its engine can go on."""
        changed = setup != self._setup
        if setup.model.method != self._method.name:
            self.sound_all(causes.REPLACED)
        if changed or board is not self._board:
            self._leave_board(causes.REPLACED)
        if changed:
            self._use(setup)
        self._deadline, self._board = deadline, board

    @property
    def timeline(self) -> BedTimeline | None:
        return self.intake.timeline

    @property
    def due(self) -> float | None:
        """When `advance` must next be called, if nothing arrives before."""
        return min((inquiry.due for inquiry in self.inquiries), default=None)

    @property
    def _grace(self) -> int:
        """The frames by which the signal may fall behind a suppressed alarm."""
        return round((self._deadline + max(self.intake.block, 1)) * RATE) + self._wait

    def take(self) -> list[Conclusion]:
        conclusions, self._conclusions = self._conclusions, []
        return conclusions

    def add(self, blocks: Sequence[Block], now: float) -> list[str]:
        """Take blocks that were sent together. Return what the user should know of them."""
        if not blocks:
            return []
        try:
            return self.intake.place(blocks, now)
        except Contradiction:
            again = [*self.intake.adrift, blocks]
            self.restart(causes.CLOCK)
            notes = [f"{causes.CLOCK[1]}, so its history starts again"]
            try:
                return notes + [note for each in again for note in self.intake.place(each, now)]
            except Contradiction:
                self.restart(causes.CLOCK)
                return notes
        finally:
            self.advance(now)
            if self.timeline and not self._board:
                self._reserve.follow(self.timeline)

    def open(self, alarm: Alarm, time: int, now: float, *, endless: bool = False) -> Inquiry:
        """Take an alarm, of which no end will be reported if it is `endless`. Then `advance`.

        One that is stamped before the waves that came with it was held up on its way, or else its
        clock is slow. Nothing tells which, so it is also judged as if it had just been raised.
        """
        inquiry = Inquiry(alarm, now + self._deadline, time)
        present = self.intake.present(now)
        if present is not None and present - time > BEHIND * MICROSECONDS:
            inquiry.other_times = tuple(present + n * MICROSECONDS for n in range(_IN_TRANSIT + 1))
        if endless:
            inquiry.until = max(time, present or time) + _WATCH
        self.inquiries.append(inquiry)
        return inquiry

    def end(self, inquiry: Inquiry, time: int, now: float) -> None:
        """Note that an alarm ceased to be active. Then `advance`.

        Its time may be wrong, so the watch goes on through all that the monitor has seen by now.
        """
        present = self.intake.present(now)
        inquiry.end = max(time, inquiry.time, inquiry.end or time)
        inquiry.until = inquiry.end
        if present is not None:
            inquiry.until = max(inquiry.end, present + _IN_TRANSIT * MICROSECONDS)

    def restart(self, cause: Cause) -> None:
        """Forget the signal. Every open alarm sounds."""
        self.sound_all(cause)
        self.intake.clear()
        self._engines, self._on_board = [], None
        self._use(self._setup)

    def sound_all(self, cause: Cause) -> None:
        for inquiry in list(self.inquiries):
            self.sound(inquiry, cause)

    def sound(self, inquiry: Inquiry, cause: Cause) -> None:
        """Give up on an alarm. It is not raised if it ended about where its signal did."""
        if inquiry.verdict and inquiry.is_over(inquiry.seen + self._grace):
            self._close(inquiry, None)
        else:
            self._sound_at(inquiry, cause, self.timeline.head if self.timeline else 0)

    def abandon(self, inquiries: Sequence[Inquiry]) -> None:
        """Stop judging alarms that have sounded for another reason."""
        for inquiry in inquiries:
            self._close(inquiry, None)

    def advance(self, now: float) -> None:
        """Judge all that the signal so far allows, and sound what is overdue."""
        for inquiry in self.inquiries[_MOST_OPEN:]:
            self.sound(inquiry, causes.TOO_MANY)
        for inquiry in list(self.inquiries):
            if inquiry.alarm.type in self._setup.unfiltered:
                self.sound(inquiry, causes.UNFILTERED)
        if timeline := self.timeline:
            if self._board and not self._board.busy:
                self._ready_board(self._board, timeline)
            for inquiry in [each for each in self.inquiries if not each.assigned]:
                self._assign(inquiry, timeline)
            for engine in self._engines:
                self._run(engine, timeline, now)
            self._engines = [e for e in self._engines if e.inquiries or e is self._on_board]
        for inquiry in [each for each in self.inquiries if each.due <= now]:
            self.sound(inquiry, self._why_overdue(inquiry))

    def _ready_board(self, board: BoardRunner, timeline: BedTimeline) -> None:
        """Start the board on a new timeline, or again if what it needs next is forgotten."""
        if self._on_board is None or self._on_board.now < timeline.oldest:
            self._leave_board(causes.BROKEN)
            board.reset()
            self._on_board = Engine(board, max(timeline.newest - LEAD_IN, 0))
            self._engines.append(self._on_board)

    def _leave_board(self, cause: Cause) -> None:
        for inquiry in list(self._on_board.inquiries) if self._on_board else ():
            self.sound(inquiry, cause)
        self._on_board = None

    def _assign(self, inquiry: Inquiry, timeline: BedTimeline) -> None:
        """Give an alarm an engine, once its signal is near."""
        inquiry.at = inquiry.question = inquiry.seen = timeline.frame_at(inquiry.time)
        board = self._on_board
        if inquiry.at < timeline.oldest:
            self.sound(inquiry, causes.OUTSIDE)
        elif inquiry.at <= timeline.head + _NEAR:
            inquiry.start = start_for(inquiry.at, timeline)
            inquiry.assigned = True
            if board and board.now <= inquiry.at:
                board.inquiries.append(inquiry)
            else:
                self._engines.append(self._reserve.take(inquiry, timeline))

    def _run(self, engine: Engine, timeline: BedTimeline, now: float) -> None:
        board = self._board if engine is self._on_board else None
        while not (board and board.busy):
            for inquiry in [each for each in engine.inquiries if _is_due(each, engine.now)]:
                self._ask(engine, inquiry, timeline, now)
            if (stop := self._next_stop(engine, timeline)) <= engine.now:
                break
            self._hear(engine.run_to(timeline, stop), timeline, now)
        read = engine.now - (board.behind if board else 0)
        if board:  # what it has answered meanwhile
            self._hear(engine.run_to(timeline, engine.now), timeline, now)
        for inquiry in [each for each in engine.inquiries if each.verdict]:
            self._watch(inquiry, timeline, read, now)

    def _next_stop(self, engine: Engine, timeline: BedTimeline) -> int:
        if not engine.inquiries:
            return timeline.head - _TRAIL if engine is self._on_board else engine.now
        stops = [timeline.head]
        for inquiry in engine.inquiries:
            if inquiry.question > engine.now:
                stops.append(inquiry.question)
            if inquiry.asked:  # a method that waits needs further frames
                stops.append(engine.now + RATE)
        return min(stops)

    def _ask(self, engine: Engine, inquiry: Inquiry, timeline: BedTimeline, now: float) -> None:
        if engine.now > timeline.head:  # a channel that had been given up has come back
            return
        if inquiry.verdict is None:
            inquiry.due += self._wait / RATE
        others = [at for at in map(timeline.frame_at, inquiry.other_times) if at > engine.now]
        inquiry.question = min([engine.now + self._renewal, *others])
        self._hear(engine.ask(inquiry), timeline, now)

    def _hear(self, rulings: list[Ruling], timeline: BedTimeline, now: float) -> None:
        for inquiry, frame, verdict in rulings:
            used = frame + round(verdict.delay_s * RATE)
            if inquiry.closed or (verdict.second_look and not inquiry.is_watched(used)):
                continue
            if verdict.sound:
                self._conclude(inquiry, verdict, used)
            elif not timeline.is_whole(max(frame - self._method.history, 0), used):
                self._sound_at(inquiry, causes.BROKEN, used)
            elif inquiry.verdict is None:
                inquiry.verdict = self._timed(inquiry, verdict)
                inquiry.due = now + self._grace / RATE
                self._report(inquiry, inquiry.verdict)

    def _watch(self, inquiry: Inquiry, timeline: BedTimeline, read: int, now: float) -> None:
        """The engine has read this far. That must be whole, and keep pace with the host's clock."""
        while (frame := inquiry.seen + RATE) <= read and inquiry.is_watched(frame):
            if not timeline.is_whole(max(frame - self._method.history, 0), frame):
                if inquiry.is_over(frame) and not inquiry.other_times:
                    self._close(inquiry, None)
                self._sound_at(inquiry, causes.BROKEN, frame)
                return
            inquiry.seen, inquiry.due = frame, min(inquiry.due + 1, now + self._grace / RATE)
        if not (inquiry.asked or inquiry.is_watched(min(frame, inquiry.question))):
            self._close(inquiry, None)

    def _sound_at(self, inquiry: Inquiry, cause: Cause, frame: int) -> None:
        self._conclude(inquiry, unjudged(inquiry.alarm, self._method.name, cause), frame)

    def _conclude(self, inquiry: Inquiry, verdict: Verdict, frame: int) -> None:
        verdict = self._timed(inquiry, verdict)
        if inquiry.verdict:
            verdict = replace(verdict, second_look=True, delay_s=max(frame - inquiry.at, 0) / RATE)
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
            self._report(inquiry, verdict)

    def _report(self, inquiry: Inquiry, verdict: Verdict | None) -> None:
        self._conclusions.append(Conclusion(inquiry, verdict, self.timeline, inquiry.evidence))
        inquiry.evidence = []

    def _why_overdue(self, inquiry: Inquiry) -> Cause:
        board = self._on_board
        if board and inquiry in board.inquiries and self.timeline:
            needed = inquiry.seen + RATE if inquiry.verdict else inquiry.at + self._wait
            if self.timeline.head >= needed:
                return causes.NO_ANSWER
        return causes.STOPPED if inquiry.verdict else causes.LATE


def _is_due(inquiry: Inquiry, frame: int) -> bool:
    """The first question is asked alone, so that no later one can change its answer."""
    if inquiry.verdict is None:
        return inquiry.question == inquiry.at == frame
    return inquiry.question <= frame and inquiry.is_watched(inquiry.question)
