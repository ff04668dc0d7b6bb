"""A small trial on synthetic patients, played through a real ward and its keeper."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from pyalarm.live.beds.blocks import MICROSECONDS
from pyalarm.live.hl7.message import Message
from pyalarm.live.hl7.patients import first_place
from pyalarm.live.keeping import Keeper
from pyalarm.live.replay import Stay, messages
from pyalarm.live.ward.site import Site
from pyalarm.live.ward.ward import Ward
from pyalarm.module import Setup
from pyalarm.sources.synthetic import SyntheticAlarm, synthetic_alarms

_FIRST_DAY = int(datetime(2025, 3, 3, tzinfo=UTC).timestamp())
_BEDS = 5
_DAY = 86_400  # s, for which each patient stays
_QUIET_STEP = 30  # s; the hours between alarms are only counted, in such steps, and not played
_AFTER = 15  # s of signal after each alarm
_ACTIVE = 5  # s for which its alert stays up

# Each patient's alarms. As on a real ward, a patient's tend to repeat. The signal of one that is
# marked "early" begins too late for it to be judged.
_PATIENTS = (
    ("vtach-false", "vtach-false", "vtach-false", "vtach-true"),
    ("asystole-false", "asystole-false", "asystole-false early"),
    ("tachycardia-true", "tachycardia-true", "tachycardia-false"),
    ("bradycardia-true", "bradycardia-false", "asystole-true"),
    ("vfib-false", "vtach-false", "vtach-false"),
    ("vtach-true", "vfib-true"),
    ("bradycardia-false", "bradycardia-false", "bradycardia-true"),
    ("asystole-false", "vtach-false", "vtach-false early"),
    ("tachycardia-true", "vtach-false", "vtach-true"),
    ("vfib-false", "asystole-false", "tachycardia-false"),
)


@dataclass(frozen=True)
class _Patient:
    bed: str
    admitted: int  # s on the sender's clock
    stay: Stay
    truths: Sequence[bool]


def rehearse(folder: Path, setup: Setup, seed: int) -> list[bool]:
    """Fill a folder as `listen --keep` would. Return each alarm's truth, in the journal's order."""
    keeper = Keeper(folder, lambda job: job())
    model = setup.model
    keeper.begin(
        {"method": model.method, "model": f"{model.checksum:08x}", "profile": setup.profile}
    )
    ward = Ward(replace(setup, port=None), Site(), lambda _: None, keeper=keeper)
    truths: list[bool] = []
    for number, patient in enumerate(_patients(seed)):
        _play(ward, keeper, patient, number * _DAY)
        truths += patient.truths
    ward.close()
    return truths


def _patients(seed: int) -> Iterator[_Patient]:
    scenes = {each.name.removeprefix("synthetic-"): each for each in synthetic_alarms()}
    for number, story in enumerate(_PATIENTS):
        pieces, alarms, truths = [], [], []
        for turn, words in enumerate(story):
            scene = _varied(
                scenes[words.split()[0]], number, 1000 * (seed + 1) + 10 * number + turn
            )
            start, at = (turn + 1) * _DAY // (len(story) + 1) + 97 * number, scene.alarm.at or 0
            cut = int(at) - 8 if words.endswith("early") else 0
            [(_, signals)] = Stay.synthetic(scene).pieces
            rest = {c: (name, fs, s[round(cut * fs) :]) for c, (name, fs, s) in signals.items()}
            pieces.append((float(start + cut), rest))
            alarms.append(replace(scene.alarm, at=start + at))
            truths.append(scene.label)
        bed, admitted = f"SYNTHETIC-{number % _BEDS + 1}", _FIRST_DAY + number // _BEDS * _DAY
        yield _Patient(bed, admitted, Stay(bed, pieces, alarms), truths)


def _varied(alarm: SyntheticAlarm, patient: int, seed: int) -> SyntheticAlarm:
    duration, amplitude = (alarm.alarm.at or 0) + _AFTER, 0.8 + 0.3 * (patient % 4)
    return replace(
        alarm, scene=replace(alarm.scene, seed=seed, duration=duration, amplitude=amplitude)
    )


def _play(ward: Ward, keeper: Keeper, patient: _Patient, began: float) -> None:
    """`began` is the host's time. Patients are played one after another."""
    feed = list(messages(patient.stay, patient.bed, patient.admitted * MICROSECONDS, _ACTIVE))
    place, watched = first_place(Message(feed[0][1])), 0
    for due, message in [*feed, (_DAY, None)]:
        for second in range(watched, int(due), _QUIET_STEP):
            keeper.watch(place, (patient.admitted + second) * MICROSECONDS)
        watched = int(due)
        ward.tick(began + due)
        if message:
            ward.receive(message, began + due)
