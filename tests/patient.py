"""The synthetic patient in sinus rhythm and in danger, and alarms under every name."""

from functools import cache

from eager import judged

from pyalarm import Alarm
from pyalarm.contract.alarms import ALL_TYPES
from pyalarm.sources.synthetic import Episode, Rhythm, Scene

AT = 60
SINUS = Episode(0, Rhythm.SINUS)
DANGERS = {
    "asystole": Episode(AT - 6, Rhythm.ASYSTOLE),
    "vfib": Episode(AT - 7, Rhythm.FIBRILLATION, 320),
    "vtach": Episode(AT - 6, Rhythm.VENTRICULAR, 150),
}


@cache
def frames_of(*episodes, duration=AT):
    return Scene((SINUS, *episodes), duration=duration).frames()


def under_every_name(frames, at=None, patient=None, **options):
    return judged(frames, [Alarm(name, at, patient=patient) for name in ALL_TYPES], **options)


def sounded(verdicts):
    return [verdict.sound for verdict in verdicts]
