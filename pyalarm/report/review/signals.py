"""The recorded signals around each alarm, packed for the page. signals.js unpacks them."""

import json
import zlib
from base64 import b64encode
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyalarm.contract.frames import Channel
from pyalarm.frontend.filters import Samples
from pyalarm.sources import Recording
from pyalarm.sources.traces import BEFORE, SUFFIX, Trace, joined, read_traces

_AFTER = 30  # s. A page of 1,000 alarms must open at once, and its size is all signal
_NEEDED = (-10, -1)  # s that a kept signal must cover, or else the frames show more
_PULSE_RATE = 60  # Hz, the least to which a pulse is thinned. The ECG keeps every sample
_STEPS = {Channel.ECG1: 0.01, Channel.ABP: 0.5, Channel.PAP: 0.25}  # mV or mmHg
_PPG_STEPS = 400  # in its whole range

_Pieces = dict[tuple[Channel, str, float], list[tuple[int, Samples]]]


def recorded_beside(path: Path, recording: Recording) -> list[Trace]:
    """Return the signals that `listen` kept beside a record, timed from its own alarm."""
    beside = path.with_name(recording.name + SUFFIX)
    return read_traces(beside) if recording.own_alarm() and beside.exists() else []


def traces_around(
    recording: Recording, recorded: Sequence[Trace], times: Sequence[float]
) -> Iterator[tuple[list[Trace], bool]]:
    """Yield the traces of each time, in order, and whether they are only the 8-bit frames."""
    own = recording.own_alarm()
    for at, traces in zip(times, _physical(recording, times), strict=True):
        moved = (own.at or 0) - at if own else 0
        better = [replace(trace, start=trace.start + moved) for trace in recorded]
        yield (better, False) if any(map(_covers, better)) else (traces, own is not None)


def packed(traces: Sequence[Trace]) -> str:
    """A line of JSON, then each trace's differences: their low bytes, and then their high ones."""
    heads, planes = [], []
    for trace in traces:
        stride = 1 if trace.kind is Channel.ECG1 else max(int(trace.rate // _PULSE_RATE), 1)
        samples = trace.samples[: max(round((_AFTER - trace.start) * trace.rate), 0) : stride]
        if not (present := np.isfinite(samples)).any():
            continue
        low, high = float(samples[present].min()), float(samples[present].max())
        step = max(_STEPS.get(trace.kind, (high - low) / _PPG_STEPS), (high - low) / 30_000) or 1
        counts = np.rint((np.where(present, samples, low) - low) / step).astype(np.int32)
        differences = np.diff(counts, prepend=0)
        folded = np.where(differences < 0, -2 * differences - 1, 2 * differences)
        planes.append(folded.astype("<u2").view(np.uint8).reshape(-1, 2).T.tobytes())
        gaps = np.flatnonzero(np.diff(~present, prepend=False, append=False)).reshape(-1, 2)
        kind = {Channel.ECG1: "ecg", Channel.PPG: "ppg"}.get(trace.kind, "pressure")
        heads.append(
            {"name": trace.name, "kind": kind, "rate": trace.rate / stride, "start": trace.start}
            | {"low": low, "step": step, "count": len(counts), "gaps": gaps.tolist()}
        )
    return deflated(json.dumps(heads).encode() + b"\n" + b"".join(planes))


def deflated(data: bytes) -> str:
    packer = zlib.compressobj(strategy=zlib.Z_RLE)  # the best for noise, and the fastest
    return b64encode(packer.compress(data) + packer.flush()).decode()


def _covers(trace: Trace) -> bool:
    return trace.start <= _NEEDED[0] and trace.start + len(trace.samples) / trace.rate >= _NEEDED[1]


def _physical(recording: Recording, times: Sequence[float]) -> Iterator[list[Trace]]:
    """Read the recording once, holding only the pieces that a coming alarm needs."""
    coming: deque[tuple[float, _Pieces]] = deque((at, defaultdict(list)) for at in times)
    for start, signals in recording.physical():
        while coming and coming[0][0] + _AFTER <= start:
            yield _traces(*coming.popleft())
        if not coming:
            return
        for channel, (name, rate, samples) in signals.items():
            for at, pieces in coming:
                if at - BEFORE >= start + len(samples) / rate:
                    break
                pieces[channel, name, rate].append((round(start * rate), samples))
    while coming:
        yield _traces(*coming.popleft())


def _traces(at: float, pieces: _Pieces) -> list[Trace]:
    found = (
        joined(name, Channel.ECG1 if channel is Channel.ECG2 else channel, rate, at, own)
        for (channel, name, rate), own in sorted(pieces.items(), key=lambda item: item[0])
    )
    return [trace for trace in found if trace]
