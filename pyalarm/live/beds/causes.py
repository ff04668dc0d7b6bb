"""Why an alarm of a live feed sounds without being judged."""

from dataclasses import replace

from pyalarm.contract.alarms import Alarm
from pyalarm.contract.backend import Decision
from pyalarm.contract.methods import find_method
from pyalarm.contract.reasons import Reason
from pyalarm.contract.verdicts import Verdict, verdict_from

Cause = tuple[Reason, str]

LATE = Reason.FRAMES_LOST, "the signal of the alarm's time did not arrive in time"
STOPPED = Reason.FRAMES_LOST, "the signal stopped or fell behind while the alarm was active"
BROKEN = Reason.FRAMES_LOST, "signal was lost or frozen around the alarm"
CLOCK = Reason.FRAMES_LOST, "the monitor's clock went back, or two monitors share this bed's name"
FAULT = Reason.FRAMES_LOST, "an internal error stopped the bed"
STOPPING = Reason.FRAMES_LOST, "the listener stopped while the alarm was open"
CLOSED = Reason.FRAMES_LOST, "the bed was closed while the alarm was open"
REPLACED = Reason.FRAMES_LOST, "the bed's method or board changed while the alarm was open"
OUTSIDE = Reason.SHORT_HISTORY, "the alarm's time lies outside the bed's history"
NEW_PATIENT = Reason.SHORT_HISTORY, "the bed has a new patient"
OTHER_PATIENT = Reason.SHORT_HISTORY, "the alert is for another patient than the bed's signal"
NO_BED = Reason.SHORT_HISTORY, "the alert names no bed, or the ward has no room for its bed"
LATCHED = Reason.SHORT_HISTORY, "the alert was first seen latched, so its time is not known"
NO_TIME = Reason.UNKNOWN_ALARM, "the alert has no time that can be read"
BAD_LIMIT = Reason.UNKNOWN_ALARM, "the limit that the alert states is out of range"
STRANGE = Reason.UNKNOWN_ALARM, "a message about the alert has a phase that is not known"
TOO_MANY = Reason.QUEUE_FULL, "too many alarms are open at once"
UNFILTERED = Reason.UNFILTERED, "alarms of this type are set to sound always"
NO_ANSWER = Reason.LINK_FAULT, "the device did not answer in time"


def unjudged(alarm: Alarm, method: str, cause: Cause) -> Verdict:
    verdict = verdict_from(Decision(0, cause[0]), alarm, find_method(method))
    return replace(verdict, reason=cause[1])
