"""Between alerts and beds: it has each alert judged, and tells the register and the user."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.verdicts import Verdict, as_json
from pyalarm.errors import InputError
from pyalarm.live.beds import causes
from pyalarm.live.beds.causes import Cause, unjudged
from pyalarm.live.beds.inquiry import Conclusion
from pyalarm.live.beds.reserve import start_for
from pyalarm.live.beds.timeline import BedTimeline
from pyalarm.live.forward.parcel import Parcel
from pyalarm.live.hl7.alerts import Alert, Step
from pyalarm.live.hl7.times import moment_of
from pyalarm.live.keeping import Evidence, Keeper
from pyalarm.live.ward.beds import Docket, WardBed
from pyalarm.live.ward.life import Event, Register
from pyalarm.live.ward.site import Site

Entry = dict[str, Any]
"""A line of the log."""

COUNTS = ("sounded", "suppressed", "second_looks", "unjudged")


class Desk:
    """Call `hear` after anything that touches a bed. `now` is the host's clock."""

    def __init__(
        self,
        register: Register,
        method: str,
        site: Site,
        tell: Callable[[Entry], None],
        keeper: Keeper | None,
    ) -> None:
        self._register, self.method, self.site = register, method, site
        self._tell, self._keeper = tell, keeper
        self.counts = Counter(dict.fromkeys(COUNTS, 0))

    def take(self, alert: Alert, parcel: Parcel, bed: WardBed | None, now: float) -> None:
        """Take a message about an alert. `bed` is None if there is none, or no need of one."""
        lives = self._register.take(alert, parcel, judged=alert.type is not None)
        if alert.type is None or not lives:
            self._note_unjudged(alert)
        elif lives[0].first is alert:
            self._begin(Docket(lives[0], now, Alarm(alert.type), alert.limit), bed, now)
        for life in lives:
            if bed and life.first is not alert and (docket := bed.dockets.get(life)):
                self._follow(docket, alert, bed, now)
        if bed:
            bed.timed.advance(now)

    def hear(self, bed: WardBed, now: float) -> None:
        """Act on what the bed has concluded."""
        for conclusion in bed.timed.take():
            inquiry, verdict = conclusion.inquiry, conclusion.verdict
            for docket in [each for each in bed.dockets.values() if inquiry in each.inquiries]:
                if verdict is None:
                    docket.inquiries.remove(inquiry)
                    if not docket.inquiries:
                        del bed.dockets[docket.life]
                        self._register.tell(docket.life, Event.OVER)
                elif verdict.sound or not docket.life.is_suppressed:
                    self._settle(docket, bed, verdict, _evidence_of(conclusion), now)

    def reconsider(self, bed: WardBed, now: float) -> None:
        """Judge again each open alert for which the site now has other settings."""
        for docket in [each for each in bed.dockets.values() if each.life.is_open]:
            present = bed.timed.intake.present(now)
            self._inquire(docket, bed, present or docket.life.first.time, now)
        bed.timed.advance(now)

    def give_up(self, bed: WardBed, now: float) -> None:
        """Sound all that is open, without relying on the state of the timed bed."""
        for docket in list(bed.dockets.values()):
            self._sound(docket, bed, causes.FAULT, now)

    def _begin(self, docket: Docket, bed: WardBed | None, now: float) -> None:
        alert = docket.life.first
        if bed is None:
            self._sound(docket, None, causes.NO_BED, now)
            return
        bed.dockets[docket.life] = docket
        if not bed.admits(alert.place):
            self._sound(docket, bed, causes.OTHER_PATIENT, now)
        elif alert.latched:
            self._sound(docket, bed, causes.LATCHED, now)
        else:
            self._inquire(docket, bed, alert.time, now)

    def _follow(self, docket: Docket, alert: Alert, bed: WardBed, now: float) -> None:
        if alert.step is Step.UNKNOWN:
            self._sound(docket, bed, causes.STRANGE, now)
        elif end := docket.life.end:
            for inquiry in docket.inquiries:
                bed.timed.end(inquiry, end.latest or inquiry.time, now)
        elif alert.limit is not None:
            docket.stated = alert.limit
            self._inquire(docket, bed, alert.latest, now)

    def _inquire(self, docket: Docket, bed: WardBed, time: int | None, now: float) -> None:
        """Have an alert judged at this time, unless it already is under the same settings."""
        first = docket.life.first
        try:
            alarm = self.site.alarm(bed.key, docket.alarm.type, docket.stated, first.assumed_limit)
        except InputError:
            self._sound(docket, bed, causes.BAD_LIMIT, now)
            return
        if docket.inquiries and alarm == docket.alarm:
            return
        docket.alarm = alarm
        if time is None:
            self._sound(docket, bed, causes.NO_TIME, now)
            return
        for earlier in docket.inquiries[-1:]:
            bed.timed.end(earlier, time, now)
        inquiry = bed.timed.open(alarm, time, now, endless=first.step is Step.INSTANT)
        docket.inquiries.append(inquiry)

    def _sound(self, docket: Docket, bed: WardBed | None, cause: Cause, now: float) -> None:
        timeline = bed.timed.timeline if bed and cause is not causes.OTHER_PATIENT else None
        evidence = _evidence(timeline, docket.life.first.time)
        self._settle(docket, bed, unjudged(docket.alarm, self.method, cause), evidence, now)

    def _settle(
        self,
        docket: Docket,
        bed: WardBed | None,
        verdict: Verdict,
        evidence: Evidence | None,
        now: float,
    ) -> None:
        """The receiver comes first, and then the log."""
        life, alert = docket.life, docket.life.first
        verdict = replace(verdict, second_look=life.is_suppressed)
        self._register.tell(life, Event.SOUND if verdict.sound else Event.SUPPRESS)
        if bed:
            bed.verdicts.append(verdict)
            if verdict.sound:
                bed.timed.abandon(bed.dockets.pop(life).inquiries)
        first = "sounded" if verdict.sound else "suppressed"
        self.counts["second_looks" if verdict.second_look else first] += 1
        entry = _entry(alert, verdict, evidence) | {"held_s": round(now - docket.arrived, 3)}
        if self._keeper is None:
            self._tell(entry)
        elif not verdict.second_look:
            docket.untold.append(entry)
            then = partial(self._tell_kept, docket)
            docket.name = self._keeper.note(alert.place, alert.time, verdict, evidence, now, then)
        else:
            self._keeper.raised(docket.name, verdict)
            (docket.untold.append if docket.untold else self._tell)(entry)

    def _tell_kept(self, docket: Docket, kept: str | None) -> None:
        docket.untold[0]["kept"] = kept
        while docket.untold:
            self._tell(docket.untold.pop(0))

    def _note_unjudged(self, alert: Alert) -> None:
        self.counts["unjudged"] += 1
        if alert.step in (Step.START, Step.INSTANT):
            self._tell({"event": "unjudged", "bed": alert.place.bed, "code": alert.code})
            if self._keeper:
                self._keeper.other(alert.place)


def _entry(alert: Alert, verdict: Verdict, evidence: Evidence | None) -> Entry:
    wiring = evidence.timeline.channels if evidence else {}
    time = None if alert.time is None else moment_of(alert.time).isoformat(timespec="milliseconds")
    return {
        "event": "verdict",
        **as_json(alert.place.bed, verdict),
        "channels": {channel.name.lower(): name for channel, name in wiring.items()},
        "bed": alert.place.bed,
        "alarm_time": time,
    }


def _evidence(timeline: BedTimeline | None, time: int | None) -> Evidence | None:
    """Return what there is of an alarm that no engine has judged."""
    if timeline is None:
        return None
    return Evidence(timeline, start_for(timeline.frame_at(time or 0), timeline))


def _evidence_of(conclusion: Conclusion) -> Evidence | None:
    if conclusion.timeline and conclusion.inquiry.assigned:
        return Evidence(conclusion.timeline, conclusion.inquiry.start, conclusion.evidence)
    return _evidence(conclusion.timeline, conclusion.inquiry.time)
