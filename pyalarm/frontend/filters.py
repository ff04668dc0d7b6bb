"""The causal, streaming filters of the front end. NaN is a missing sample, in and out."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyalarm.contract.frames import RATE

Samples = NDArray[np.float64]

DELAY = 6  # frames by which every channel lags its input, at any input rate

_CUTOFF = 41.5  # Hz, at -6 dB
_KAISER_BETA = 3.0
_MAX_PHASES = 128
_WORK = 1 << 16  # products computed at once, so that they stay in the processor's cache
_RESTART_GAP = 25  # frames; after a longer gap the old baseline says nothing of the new one


def samples_per_frame(fs: float | Fraction) -> Fraction:
    """Return the input samples in one frame, as a ratio so that no error builds up."""
    return (Fraction(fs) / RATE).limit_denominator(1_000_000)


class Resampler:
    """Converts one signal to the frame rate through a windowed sinc centred `DELAY` frames ago."""

    def __init__(self, fs: float | Fraction) -> None:
        self._step = samples_per_frame(fs)
        step = float(self._step)
        phases = min(self._step.denominator, _MAX_PHASES)
        self._taps = math.floor(2 * DELAY * step) + 1

        # For each phase and tap, the distance in frames from the kernel's centre.
        age = np.arange(self._taps)[::-1] + np.arange(phases)[:, None] / phases
        offset = DELAY - age / step
        window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (offset / DELAY) ** 2, 0)))
        kernel = np.sinc(2 * min(_CUTOFF, step * RATE / 2) * offset / RATE) * window
        kernel[np.abs(offset) > DELAY + 1e-9] = 0
        self._kernel = kernel / kernel.sum(axis=1, keepdims=True)

        # The taps that a frame stands for. It is missing if one of them is.
        self._centre = np.abs(offset).argmin(axis=1)
        self._own = (offset > -0.5 + 1e-9) & (offset <= 0.5 + 1e-9)
        self._own[np.arange(phases), self._centre] = True

        self._held: Samples = np.empty(0)
        self._received = self._sent = 0

    def skip(self, count: int) -> int:
        """Pass over missing samples without work, and return how many frames they complete."""
        self._held = np.full(self._taps + math.ceil(self._step), np.nan)
        self._received += count
        frames = int(self._received / self._step) - self._sent
        self._sent += frames
        return frames

    def push(self, samples: Samples) -> Samples:
        """Return a value for each frame that these samples complete."""
        if not len(samples):
            return np.empty(0)
        if not self._received:
            self._held = np.full(self._taps - 1, samples[0])
        held = np.concatenate([self._held, samples])
        self._received += len(samples)
        origin = self._received - len(held) + self._taps - 1  # newest sample of the first window
        count = int(self._received / self._step) - self._sent

        whole, part = divmod(self._sent * self._step.numerator, self._step.denominator)

        def place(frames: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
            """Return the window and the phase of these frames."""
            ahead, rest = np.divmod(part + frames * self._step.numerator, self._step.denominator)
            return ahead + (whole - origin), rest * len(self._kernel) // self._step.denominator

        windows = sliding_window_view(held, self._taps)
        (first, following), _ = place(np.array([0, count]))
        if self._step.denominator == 1:  # one phase and evenly spaced windows: nothing to gather
            even = windows[first : following : self._step.numerator]
            out = np.einsum("ij,j->i", even, self._kernel[0])
            left = np.flatnonzero(np.isnan(out))
        else:
            out, left = np.empty(count), np.arange(count)
        window, phase = place(left)
        there = ~np.isnan(held[window + self._centre[phase]])  # or the frame is missing for sure
        out[left] = np.nan
        left, window, phase = left[there], window[there], phase[there]
        rows = max(_WORK // self._taps, 1)
        for start in range(0, len(left), rows):
            some = slice(start, start + rows)
            out[left[some]] = self._filter(windows[window[some]], phase[some])
        self._sent += count
        self._held = held[min(following, len(windows) - 1) :].copy()
        return out

    def _filter(self, windows: Samples, phase: NDArray[np.int64]) -> Samples:
        out: Samples = np.einsum("ij,ij->i", windows, self._kernel.take(phase, axis=0))
        near = np.flatnonzero(np.isnan(out))
        near = near[~(np.isnan(windows[near]) & self._own[phase[near]]).any(axis=1)]
        if len(near):
            bridged = _bridge(windows[near], self._centre[phase[near]])
            out[near] = np.einsum("ij,ij->i", bridged, self._kernel[phase[near]])
        return out


def _bridge(windows: Samples, centre: NDArray[np.intp]) -> Samples:
    """Give each missing tap the nearest value on the centre's side, so that no edge rings."""
    taps = np.arange(windows.shape[1])
    missing = np.isnan(windows)
    earlier = np.maximum.accumulate(np.where(missing, 0, taps), axis=1)
    later = np.minimum.accumulate(np.where(missing, taps[-1], taps)[:, ::-1], axis=1)[:, ::-1]
    return np.take_along_axis(windows, np.where(taps > centre[:, None], earlier, later), axis=1)


class HighPass:
    """Subtracts a one-pole baseline, which starts as the mean so far and waits out short gaps."""

    def __init__(self, cutoff: float) -> None:
        self._weight = 1 - math.exp(-2 * math.pi * cutoff / RATE)
        self._warm_up = int(1 / self._weight)
        self._gap = 0  # missing frames since the last sample
        self._restart()

    def _restart(self) -> None:
        self._count = 0
        self._sum = 0.0
        self._last = 0.0

    def skip(self, count: int) -> int:
        """Pass over missing frames."""
        self._gap += count
        return count

    def push(self, values: Samples) -> Samples:
        """Return `values` without their baseline."""
        missing = np.isnan(values)
        if len(values) and not self._gap and not missing.any():
            return values - self._baseline(values)
        out = values.copy()
        present = np.flatnonzero(~missing)
        if not len(present):
            self._gap += len(values)
            return out
        restarts = np.diff(present, prepend=-1 - self._gap) > _RESTART_GAP
        for start, stop in pairwise(np.unique([0, *np.flatnonzero(restarts), len(present)])):
            if restarts[start]:
                self._restart()
            run = present[start:stop]
            out[run] -= self._baseline(values[run])
        self._gap = len(values) - 1 - int(present[-1])
        return out

    def _baseline(self, values: Samples) -> Samples:
        out = np.empty(len(values))
        young = min(self._warm_up - self._count, len(values))
        if young:
            sums = np.cumsum(np.append(self._sum, values[:young]))[1:]
            out[:young] = sums / (self._count + 1 + np.arange(young))
            self._count += young
            self._sum, self._last = sums[-1], out[young - 1]
        if young < len(values):
            out[young:] = _decay(self._last, 1 - self._weight, self._weight * values[young:])
            self._last = out[-1]
        return out


def _decay(start: float, keep: float, added: Samples) -> Samples:
    """Return y[n] = keep y[n - 1] + added[n], by solving it as a banded triangular system.

    `scipy.signal.lfilter` does the same, but takes longer to import than a record takes to judge.
    """
    from scipy.linalg.blas import dtbsv

    band = np.full((2, len(added) + 1), -keep, order="F")
    solved: Samples = dtbsv(1, band, np.append(start, added), lower=1, diag=1, overwrite_x=1)
    return solved[1:]
