"""One bed of the ward: its patient, its alerts, and what becomes of their messages."""

from collections import deque
from dataclasses import replace
from typing import Protocol

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.reasons import Reason
from pyalarm.contract.verdicts import Verdict
from pyalarm.errors import InputError
from pyalarm.live.beds.blocks import FRAME, MICROSECONDS
from pyalarm.live.beds.board import BoardRunner
from pyalarm.live.beds.inquiry import Inquiry, Outcome
from pyalarm.live.beds.timed import NEW_PATIENT, Cause, TimedBed, unjudged
from pyalarm.live.forward.outbox import Outbox, Parcel
from pyalarm.live.hl7.alerts import Alert, Step
from pyalarm.live.hl7.patients import Place
from pyalarm.live.hl7.waves import Waves
from pyalarm.live.ward.episodes import Episode, Episodes
from pyalarm.live.ward.site import Site
from pyalarm.module import Setup

NO_TIME = Reason.UNKNOWN_ALARM, "the alert has no time that can be read"
BAD_LIMIT = Reason.UNKNOWN_ALARM, "the limit that the alert states is out of range"
OTHER_PATIENT = Reason.SHORT_HISTORY, "the alert is for another patient than the bed's signal"

_SHOWN = 3  # verdicts


class Context(Protocol):
    """What a bed needs of its ward."""

    setup: Setup
    site: Site
    outbox: Outbox | None

    def announce(
        self, bed: "WardBed", alert: Alert, verdict: Verdict, case: Inquiry | None
    ) -> None: ...


class WardBed:
    def __init__(self, place: Place, ward: Context, board: BoardRunner | None) -> None:
        self.name, self.key, self._ward = place.bed, place.key, ward
        self.timed = TimedBed(ward.setup, self._conclude, ward.site.deadline, board)
        self.verdicts: deque[Verdict] = deque(maxlen=_SHOWN)
        self.heard = 0.0  # when a message last came
        self._episodes = Episodes()
        self._open: dict[Inquiry, Episode] = {}
        self._on_waves: bytes | None = None  # the patient, as each feed names them
        self._on_alerts: bytes | None = None
        self._least_behind: tuple[object, float] = None, 0  # a timeline, and its best

    def take_waves(self, waves: Waves, now: float) -> list[str]:
        """Return what the user should know of them."""
        if waves.blocks and (patient := waves.place.patient) is not None:
            if self._on_waves not in (None, patient):
                self.new_patient()
            self._on_waves = patient
        notes = self.timed.add(waves.blocks, now)
        if timeline := self.timed.timeline:
            behind = self._behind(now)
            if is_new := self._least_behind[0] is not timeline:
                self._episodes.forget_suppressed()
            if is_new or behind < self._least_behind[1]:
                self._least_behind = timeline, behind
        return notes

    def take_alert(self, alert: Alert, parcel: Parcel | None, now: float) -> bool:
        """Return False, leaving the message to the caller, if it belongs to no alarm of ours."""
        if episodes := self._episodes.matching(alert):
            self._follow(episodes, alert, parcel, now)
        elif alert.step in (Step.START, Step.INSTANT, Step.REPEAT):
            self._begin(alert, parcel, now)
        else:
            return False
        return True

    def new_patient(self) -> None:
        self.timed.restart(NEW_PATIENT)
        self.verdicts.clear()

    def lag(self, now: float) -> float | None:
        """Return the seconds by which the signal is later than it has been at its best."""
        if self.timed.timeline is None or self.timed.timeline is not self._least_behind[0]:
            return None
        return self._behind(now) - self._least_behind[1]

    def give_up(self, cause: Cause) -> None:
        """Sound every open alarm, without relying on the state of the timed bed."""
        for case, episode in list(self._open.items()):
            if episode.suppressed and episode.ended:
                self._conclude((case, None))
            else:
                verdict = unjudged(case.alarm, self._ward.setup.model.method, cause)
                self._conclude((case, replace(verdict, second_look=episode.suppressed)))
        for episode in self._episodes:
            self._pass(episode)

    def _behind(self, now: float) -> float:
        timeline = self.timed.timeline
        return now - timeline.head * FRAME / MICROSECONDS if timeline else 0

    def _begin(self, alert: Alert, parcel: Parcel | None, now: float) -> None:
        assert alert.type is not None
        episode = self._episodes.add(alert)
        self._hold(episode, alert, parcel)
        alarm, cause = Alarm(alert.type), self._mismatch(alert)
        try:
            alarm = self._ward.site.alarm(self.key, alert.type, alert.limit, alert.assumed_limit)
        except InputError:
            cause = BAD_LIMIT
        if cause or alert.time is None:
            verdict = unjudged(alarm, self._ward.setup.model.method, cause or NO_TIME)
            self._settle(episode, verdict, None)
            return
        episode.case = self.timed.open(alarm, alert.time, now, endless=alert.step is Step.INSTANT)
        self._open[episode.case] = episode
        self.timed.advance(now)

    def _mismatch(self, alert: Alert) -> Cause | None:
        """Where the waves name nobody, only the alerts can tell of a new patient."""
        if not (patient := alert.place.patient):
            return None
        if not self._on_waves and self._on_alerts not in (None, patient):
            self.new_patient()
        self._on_alerts = patient
        return OTHER_PATIENT if self._on_waves and self._on_waves != patient else None

    def _follow(
        self, episodes: list[Episode], alert: Alert, parcel: Parcel | None, now: float
    ) -> None:
        """A later message goes the way of the most audible alarm that it may belong to."""
        ends = alert.step is Step.END
        owner = max(episodes, key=lambda e: (e.sounded, not e.suppressed, e.case is not None))
        self._hold(owner, alert, parcel)
        if owner.sounded or (ends and owner.suppressed and owner.began_unseen):
            self._pass(owner, only=None if owner.sounded else parcel)
        elif owner.case is None:
            self._forget(owner, keep=0)
        elif owner.suppressed:
            self._forget(owner, keep=1)
        for episode in episodes if ends else ():
            episode.ended = True
            if episode.case:
                self.timed.end(episode.case, alert.latest or episode.case.time, now)

    def _conclude(self, outcome: Outcome) -> None:
        case, verdict = outcome
        if (episode := self._open.get(case)) is None:
            return
        if verdict is None or verdict.sound:
            episode.case = None
            del self._open[case]
        if verdict:
            self._settle(episode, verdict, case)
        else:
            self._forget(episode, keep=0)

    def _settle(self, episode: Episode, verdict: Verdict, case: Inquiry | None) -> None:
        episode.sounded, episode.suppressed = verdict.sound, not verdict.sound
        if verdict.sound:
            self._pass(episode)
        elif episode.began_unseen:
            for parcel in [each for each in episode.held if each.ends]:
                self._pass(episode, only=parcel)
        self.verdicts.append(verdict)
        self._ward.announce(self, episode.first, verdict, case)

    def _hold(self, episode: Episode, alert: Alert, parcel: Parcel | None) -> None:
        if parcel:
            parcel.alert, parcel.ends = episode, alert.step is Step.END
            episode.held.append(parcel)

    def _pass(self, episode: Episode, only: Parcel | None = None) -> None:
        for parcel in [only] if only else list(episode.held):
            episode.held.remove(parcel)
            if self._ward.outbox is not None:
                self._ward.outbox.release(parcel)

    def _forget(self, episode: Episode, keep: int) -> None:
        """Drop the held messages, but for the first and the last `keep`: those would raise it."""
        held = episode.held
        middle = slice(keep, max(len(held) - keep, keep))
        if self._ward.outbox is not None:
            for parcel in held[middle]:
                self._ward.outbox.drop(parcel)
        del held[middle]
