"""A record that trained a model is known again, however it was saved."""

import hashlib
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from pyalarm import Alarm, Model, open_record, to_frames
from pyalarm.contract.frames import empty_frames
from pyalarm.contract.methods import NAMES
from pyalarm.evaluation.accuracy import has_seen
from pyalarm.evaluation.fingerprints import Fingerprint, inherited, is_remembered, remembered
from pyalarm.evaluation.outcomes import Subject
from pyalarm.sources.synthetic import synthetic_alarms
from pyalarm.training.corpus import Entry, fitted
from pyalarm.training.trainer import Case, make_trainer


def each(change, fs=250):
    return lambda signals: to_frames(fs, **{n: change(n, s) for n, s in signals.items()})


def coarse(_, samples):
    step = np.ptp(np.nan_to_num(samples)) / 1000 + 1e-9
    return np.round(samples / step) * step


COPIES = {  # of signals at 250 Hz that end with their alarm
    "cut to 20 s, on an odd sample": each(lambda _, s: s[-5001:]),
    "with its alarm 0.2 s early": each(lambda _, s: s[:-50]),
    "at half the gain": each(lambda name, s: s if name == "abp" else s / 2),
    "at 1.5 times the gain": each(lambda name, s: s if name == "abp" else 1.5 * s),
    "in 10 bits": each(coarse),
    "at 360 Hz": each(lambda _, s: resample_poly(np.nan_to_num(s), 36, 25, padtype="line"), 360),
    "with its leads swapped": lambda s: to_frames(
        250, **s | {"ecg1": s.get("ecg2"), "ecg2": s.get("ecg1")}
    ),
}


def known(notes, frames):
    return is_remembered(notes, "another name", Fingerprint.of(frames))


@pytest.fixture(scope="module")
def notes():
    return remembered([(a.name, Fingerprint.of(a.frames[:7500])) for a in synthetic_alarms()])


@pytest.mark.parametrize("how", COPIES)
def test_a_copy_is_known(notes, how):
    for alarm in synthetic_alarms()[::3]:
        signals = {name: s[:15000] for name, s in alarm.scene.signals(250).items()}
        assert known(notes, COPIES[how](signals)), alarm.name


def test_another_patient_with_the_same_rhythm_is_not(notes):
    assert not any(known(notes, alarm.frames[:7500]) for alarm in synthetic_alarms(1))
    assert not known(notes, synthetic_alarms()[1].frames[:5000])


def test_a_flat_line_is_like_no_other():
    flat = empty_frames(2000) + 128
    notes = remembered([("flat", Fingerprint.of(flat))])
    assert known(notes, flat)
    assert not known(notes, flat + 1)
    assert not known(notes, flat[:3])


def test_the_notes_of_a_released_model_still_work():
    frames = synthetic_alarms()[0].frames[:7500]
    digest = hashlib.blake2b(frames[-2000:].tobytes(), digest_size=6).hexdigest()
    old = {"records": ["a103l"], "fingerprints": [digest]}
    assert known(old, frames)
    assert is_remembered(old, "a103l", Fingerprint())
    assert not known(old, frames[:-1])


def test_what_trained_a_model_has_trained_those_that_start_from_it(notes):
    grandchild = {"inherited": inherited({"inherited": inherited(notes)})}
    assert known(grandchild, replace(synthetic_alarms()[2].scene, amplitude=0.8).frames()[:7500])


@pytest.mark.parametrize(("tune", "seen"), [("yes", True), ("no", False)])
def test_a_model_remembers_only_the_alarms_that_it_learned_from(monkeypatch, tune, seen):
    trainer = make_trainer("fusion", {"databases": "data", "tune": tune}, None, 0)
    monkeypatch.setattr(trainer, "fit", lambda _: Model.default("fusion"))
    frames, alarm = synthetic_alarms()[0].frames[:7500], Alarm("asystole", at=60)
    subject = Subject("bed4", alarm, True, fingerprint=Fingerprint.of(frames))
    model = fitted(trainer, [Entry(subject, Case(frames, alarm, True))], [[]])
    assert has_seen(model, subject) == seen


@pytest.mark.parametrize("name", NAMES)
def test_the_shipped_models_have_sketches(name):
    notes = Model.default(name).notes
    assert len(notes.get("sketches", ())) >= 0.99 * len(notes.get("fingerprints", ()))


@pytest.mark.sweep
def test_the_challenges_records_and_their_copies(data):
    """Prints the figures of docs/research.md."""
    records = [open_record(path) for path in sorted(data.glob("challenge2015/*.hea"))]
    prints = [Fingerprint.of(record.frames(37500)) for record in records]
    sketches = tuple(each.sketch for each in prints)
    confused = sum(np.delete(p.matches(sketches), at).any() for at, p in enumerate(prints))
    found = dict.fromkeys(COPIES, 0)
    for at in range(0, len(records), 5):
        pieces = [piece for _, piece in records[at].physical()]
        signals = {
            channel.name.lower(): np.concatenate([p[channel][2] for p in pieces])[65000:75000]
            for channel in pieces[0]
        }
        for how, copy in COPIES.items():
            found[how] += int(Fingerprint.of(copy(signals)).matches(sketches)[at])
    print(f"taken for another: {confused} of {len(records)}; known, of a fifth of them: {found}")
    assert confused == 0
    assert min(found.values()) >= 0.95 * len(records) / 5
