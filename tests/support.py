"""Signals and checks that the tests of every method share."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from cffi import FFI

from pyalarm.contract.alarms import ALL_TYPES, Alarm, AlarmType, Patient
from pyalarm.contract.frames import RATE, Channel
from pyalarm.contract.methods import find_method
from pyalarm.contract.model import Model
from pyalarm.evaluation.mismatch import Transcriber, first_mismatch

ROOT = Path(__file__).parent.parent


def _stretch(rng, channel, count, period):
    """One channel doing one thing: beating, oscillating, noisy, flat, saturated or absent."""
    kind = rng.choice(
        ["beats", "sine", "noise", "walk", "flat", "rails", "missing"],
        p=[0.52, 0.1, 0.08, 0.08, 0.07, 0.08, 0.07],
    )
    frame = np.arange(count)
    if kind == "beats":
        phase = frame % period
        if channel <= Channel.ECG2:
            qrs = np.exp(-(((phase - 10) / rng.uniform(1.5, 7)) ** 2))
            wave = 128 + rng.uniform(-150, 150) * (qrs + 0.2 * np.exp(-(((phase - 40) / 8) ** 2)))
        else:
            late = (phase - 30) % period
            wave = 60 + rng.uniform(5, 90) * np.minimum(late / 12, 1) * np.exp(-late / 50)
        return np.clip(wave + rng.normal(0, rng.choice([0, 0.5, 3]), count), 1, 255)
    if kind == "sine":
        return np.clip(128 + rng.uniform(2, 200) * np.sin(frame * rng.uniform(0.05, 0.5)), 1, 255)
    if kind == "noise":
        return rng.integers(0, 256, count)
    if kind == "walk":
        return np.clip(128 + np.cumsum(rng.normal(0, rng.uniform(0.3, 10), count)), 1, 255)
    if kind == "flat":
        return np.full(count, rng.choice([1, 128, 255, rng.integers(1, 256)]))
    if kind == "rails":
        return np.where(frame // rng.integers(1, 40) % 2, 1, 255)
    return np.zeros(count)


def hostile_frames(seed, seconds=70):
    """Beating, random, saturated, flat and gappy stretches, different on every channel."""
    rng = np.random.default_rng(seed)
    count = seconds * RATE
    frames = np.zeros((count, len(Channel)), dtype=np.uint8)
    period = rng.choice([26, 34, 45, 60, 80, 100, 125, 220])
    for channel in Channel:
        start = 0 if rng.random() < 0.9 else rng.integers(2 * count)
        while start < count:
            length = min(int(rng.choice([20, 300, 1500, 4000, 9000])), count - start)
            own = period if rng.random() < 0.8 else rng.integers(20, 600)
            frames[start : start + length, channel] = _stretch(rng, channel, length, own)
            start += length
        if rng.random() < 0.2:
            frames[rng.integers(0, count, 15), channel] = 0
    return frames


def hostile_alarms(seed, seconds=70, count=10):
    """Alarms of every type, many overlapping, some with adjusted limits and patient data."""
    rng = np.random.default_rng([seed, 1])
    limits = [(2.5, 3, 10), (15, 50, 150), (60, 200, 300), (15, 130, 300), (None,)]
    limits.append(limits[AlarmType.VTACH])
    alarms = []
    for index in range(count):
        kind = ALL_TYPES[index % len(ALL_TYPES)]
        at = int(rng.integers(10 * RATE, seconds * RATE + 1)) / RATE
        if rng.random() < 0.6:
            alarms.append(Alarm(kind, at))
        else:
            patient = Patient(age=int(rng.integers(131)), sex="F", cvp=int(rng.integers(-20, 101)))
            limit, run = rng.choice(limits[index % len(limits)]), int(rng.choice([3, 5, 99]))
            alarms.append(Alarm(kind, at, limit=limit, run=run, patient=patient))
    return alarms


def mutated_models(name, count):
    """The shipped model with a byte changed, or its payload cut or grown; the checksum is good."""
    rng = np.random.default_rng(0)
    good = Model.default(name).payload
    payloads = [b"", good[:-1], good[: len(good) // 2], good + b"\0"]
    while len(payloads) < count:
        payload = bytearray(good)
        at = rng.integers(min(len(good), rng.choice([16, 256, len(good)])))
        payload[at] = rng.choice([0, 127, 128, 255, good[at] ^ 1, rng.integers(256)])
        payloads.append(bytes(payload))
    return [Model(name, payload) for payload in payloads]


def only(frames, *channels):
    """The frames, with every other channel missing."""
    return frames * np.isin(range(len(Channel)), channels)


def assert_matches_reference(setup, frames, alarms):
    """Hold the setup's backend (the core, or its port) to the reference. Return the transcript."""
    transcripts = []
    for side in (replace(setup, port=None, reference=True), setup):
        transcriber = Transcriber(side)
        try:
            transcripts.append(transcriber.run(frames, alarms))
        finally:
            transcriber.close()
    mismatch = first_mismatch(find_method(setup.model.method), *transcripts)
    assert mismatch is None, str(mismatch)
    return transcripts[1]


def compile_parts(folder, declarations, source, *parts):
    """Build C `source` with the named files of core_c/src; return cffi's (ffi, lib) for it."""
    core = ROOT / "core_c"
    shim, library = Path(folder, "shim.c"), Path(folder, "shim.so")
    shim.write_text(source)
    flags = ["-std=c99", "-O1", "-shared", "-fPIC", f"-I{core}/include", f"-I{core}/src"]
    sources = [shim, *(core / "src" / part for part in parts)]
    subprocess.run(["cc", *flags, *sources, "-o", library], check=True)
    ffi = FFI()
    ffi.cdef(declarations)
    return ffi, ffi.dlopen(str(library))


def run_cli(*arguments, **options):
    """Run `pyalarm` in a new process, as a user would."""
    command = [sys.executable, "-m", "pyalarm", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def assert_refused(result, *words):
    """Exit status 2, and one line on stderr that holds these words."""
    assert result.returncode == 2, result
    assert len(result.stderr.splitlines()) == 1, result.stderr
    assert all(word in result.stderr for word in words), result.stderr
