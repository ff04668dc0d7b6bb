"""The synthetic patient's alarms."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

from pyalarm.contract.alarms import Alarm, AlarmType
from pyalarm.contract.frames import Frames
from pyalarm.sources.synthetic import machines
from pyalarm.sources.synthetic.heart import Episode, Rhythm
from pyalarm.sources.synthetic.scene import Artefact, Fault, Scene

AT = 60.0  # s from the start of a scene to its alarm

# The rhythm, its rate, and the seconds or else the beats of it after which a monitor alarms.
_EVENTS = {
    AlarmType.ASYSTOLE: (Rhythm.ASYSTOLE, 70, 5.0, 0),
    AlarmType.BRADYCARDIA: (Rhythm.SINUS, 30, 0.5, 6),
    AlarmType.TACHYCARDIA: (Rhythm.SINUS, 170, 1.0, 20),
    AlarmType.VTACH: (Rhythm.VENTRICULAR, 180, 1.0, 8),
    AlarmType.VFIB: (Rhythm.FIBRILLATION, 310, 5.5, 0),
}
_TRUE_STORIES = {
    AlarmType.ASYSTOLE: "heart stops",
    AlarmType.BRADYCARDIA: "heart slows to 30 bpm",
    AlarmType.TACHYCARDIA: "heart races at 170 bpm",
    AlarmType.VTACH: "fast wide beats, pressure falls",
    AlarmType.VFIB: "heart quivers, no pulse",
}
_FALSE = {
    AlarmType.ASYSTOLE: (
        "loose electrode, pulse carries on",
        (Artefact(Fault.FADE, AT - 6, AT + 8, ("ecg1", "ecg2")),),
    ),
    AlarmType.BRADYCARDIA: (
        "poor contact hides some beats",
        tuple(Artefact(Fault.FADE, AT - 1.8 - 2.4 * n, AT - 2.4 * n) for n in range(-2, 6)),
    ),
    AlarmType.TACHYCARDIA: (
        "knocks on a wire count as beats",
        (Artefact(Fault.TAPS, AT - 10, AT + 5, rate=110),),
    ),
    AlarmType.VTACH: (
        "brushing teeth shakes one lead",
        (Artefact(Fault.SHAKE, AT - 5, AT + 6, size=0.9),),
    ),
    AlarmType.VFIB: (
        "patient moves, pulse carries on",
        (
            Artefact(Fault.MOTION, AT - 6, AT + 5, ("ecg1",), rate=300),
            Artefact(Fault.MOTION, AT - 6, AT + 5, ("ecg2",), size=0.3, rate=300),
        ),
    ),
}


def _from_the_next_bed(signals: machines.Signals, fs: float) -> machines.Signals:
    neighbour = Scene((Episode(0, Rhythm.SINUS, 88),), duration=AT + 30, seed=1)
    return machines.other_pressure(signals, fs, abp=neighbour.signals(fs)["abp"])


# True alarms in which a machine supplies the beats.
_PACER = partial(machines.pacing_pulses, start=AT - 25, tail=0.15)
_HANDS = partial(machines.compressions, start=AT - 4)
MACHINE_SCENES: dict[str, tuple[AlarmType, str, machines.Machine]] = {
    "asystole-pacing": (AlarmType.ASYSTOLE, "heart stops, a pacer fails to capture", _PACER),
    "vfib-pacing": (AlarmType.VFIB, "heart quivers, a pacer goes on firing", _PACER),
    "asystole-pump": (AlarmType.ASYSTOLE, "heart stops, a balloon goes on", machines.balloon_pump),
    "asystole-compressions": (AlarmType.ASYSTOLE, "heart stops, the chest is compressed", _HANDS),
    "asystole-other-abp": (AlarmType.ASYSTOLE, "heart stops, ABP is another's", _from_the_next_bed),
}


@dataclass(frozen=True, eq=False)
class SyntheticAlarm:
    """An alarm with a minute of frames before it and half a minute after."""

    name: str
    story: str  # what happened, in a few plain words
    alarm: Alarm
    label: bool
    frames: Frames
    scene: Scene


def true_event(
    kind: AlarmType,
    *,
    rate: float | None = None,
    rhythm: Rhythm | None = None,
    before: Episode | None = None,
) -> tuple[Scene, Alarm]:
    """Return a scene in which an arrhythmia begins and goes on, and the alarm that it raises.

    `rate` and `rhythm` replace the usual ones, as `Rhythm.SPIKES` does for an asystole in which
    the pacemaker goes on firing. `before` replaces sinus rhythm at 75 bpm.
    """
    usual_rhythm, usual_rate, seconds, beats = _EVENTS[kind]
    rate = rate or usual_rate
    event = Episode(AT - seconds - beats * 60 / rate, rhythm or usual_rhythm, rate)
    return Scene((before or Episode(0, Rhythm.SINUS), event), duration=AT + 30), Alarm(kind, AT)


def synthetic_alarms(seed: int = 0) -> list[SyntheticAlarm]:
    """Return a true and a false alarm of each type, with frames that the caller may change."""
    return [replace(each, frames=each.frames.copy()) for each in _alarms(seed)]


def machine_alarm(name: str) -> SyntheticAlarm:
    """Return one of `MACHINE_SCENES`. Its alarm does not declare the machine."""
    kind, story, machine = MACHINE_SCENES[name]
    event, alarm = true_event(kind)
    scene = replace(event, machines=(machine,))
    return SyntheticAlarm(f"synthetic-{name}", story, alarm, True, scene.frames(), scene)


@lru_cache(maxsize=4)
def _alarms(seed: int) -> list[SyntheticAlarm]:
    result: list[SyntheticAlarm] = []
    for kind in AlarmType:
        event, alarm = true_event(kind)
        excuse, artefacts = _FALSE[kind]
        healthy = Scene(artefacts=artefacts, duration=event.duration)
        for label, story, scene in ((True, _TRUE_STORIES[kind], event), (False, excuse, healthy)):
            scene = replace(scene, seed=seed % (1 << 64) * 10 + len(result))
            name = f"synthetic-{kind}-{str(label).lower()}"
            result.append(SyntheticAlarm(name, story, alarm, label, scene.frames(), scene))
    return result
