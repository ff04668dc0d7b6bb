"""Pieces of other rhythms, to put into a tracing's two leads.

Runs are built from real beats, and episodes are cut from real ones. Runs of normal beats are built
in the same way, so that a splice is no sign of anything. A piece is in units of the lead's size.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pyalarm.contract.frames import RATE
from pyalarm.errors import InputError
from pyalarm.training.fusion.artefact import Floats, drift, recorded_noise, size_of, spread, whole
from pyalarm.training.fusion.databases import (
    LEADS,
    SHORTEST_EPISODE,
    Beat,
    Databases,
    Known,
    Tracing,
    Waves,
)

# Times, in frames.
BEFORE, AFTER = 18, 52  # a beat about its label
_T_WAVE_FROM = 28  # in a beat
_ABOUT = np.arange(-BEFORE, AFTER)


def _blank(count: int, rhythm: Known) -> Tracing:
    labels = np.zeros(count, np.uint8)
    return Tracing(np.zeros((2, count), np.float32), labels, labels + np.uint8(rhythm))


def _beats_at(tracing: Tracing, frames: NDArray[np.int64]) -> Floats:
    """Return the beats at these frames, by beat, lead and frame, each level at both ends."""
    pieces = tracing.waves[LEADS][:, np.add.outer(frames, _ABOUT).clip(0, len(tracing) - 1)]
    beats: Floats = pieces - np.linspace(pieces[..., 0], pieces[..., -1], len(_ABOUT), axis=-1)
    return beats.swapaxes(0, 1)


def _bells(centres: Floats, widths: Floats, heights: Floats) -> Floats:
    """Return one drawn beat. `heights` is by lead and bell."""
    drawn: Floats = heights @ np.exp(-0.5 * ((_ABOUT[:, None] - centres) / widths) ** 2).T
    return drawn[None]


class Rhythms:
    def __init__(self, databases: Databases, rng: Generator) -> None:
        self._noises, self._rng = databases.noises, rng
        self._donors, self._episodes = databases.donors, databases.episodes
        if not self._donors:
            raise InputError("no record has ten beats that are labelled ventricular")

    def draw(self, source: Tracing, after: int, room: int) -> Tracing | None:
        """Return a rhythm, perhaps, to follow the beat at `after` for at most `room` frames."""
        rng = self._rng
        choice, length = rng.random(), whole(rng, 4 * RATE, room)
        if choice < 0.25:  # ventricular tachycardia
            count = whole(rng, 4, 9) if rng.random() < 0.6 else whole(rng, 9, 9 + room // 80)
            beats = self._ventricular(source)
            return self._run(beats, Beat.VENTRICULAR, spread(rng, 28, 76), count, room)
        if choice < 0.3:  # a ventricular rhythm that is too short for that, or too slow
            counts, paces = ((2, 4), (32, 76)) if choice < 0.275 else ((4, 12), (88, 150))
            beats, count = self._ventricular(source), whole(rng, *counts)
            return self._run(beats, Beat.VENTRICULAR, spread(rng, *paces), count, room)
        if choice < 0.48:  # the patient's own beats, fast or slow
            normal = source.frames_of(Beat.NORMAL)
            beats = _beats_at(source, normal[np.argsort(np.abs(normal - after))[:8]])
            interval = spread(rng, 34, 80) if choice < 0.42 else spread(rng, 120, 300)
            return self._run(beats, Beat.NORMAL, interval, whole(rng, 5, 5 + room // 40), room)
        if choice < 0.6 and self._episodes:
            return self._episode(whole(rng, SHORTEST_EPISODE, room))
        if choice < 0.645:
            return self._fibrillation(length)
        return self._standstill(length) if choice < 0.775 else None

    def simulated(self, count: int) -> Tracing:
        """Return a rhythm of smooth narrow bells, as a simulator or a test bench makes."""
        rng = self._rng
        heights = rng.uniform([0.7, -0.3, 0, 0], [1, 0, 0.15, 0.35], (2, 4))
        heights[:, 1:] *= rng.random() < 0.5
        beat = _bells(
            np.array([0, 3.5, -14, 32]),
            rng.uniform([1.2, 1.2, 2.0, 4.0], [2.2, 2.0, 2.0, 7.0]),
            heights,
        )
        run = self._run(beat, Beat.NORMAL, spread(rng, 65, 150), count, count + 500, unsteady=0.01)
        return run.played(0, count, 1)

    def _ventricular(self, source: Tracing) -> Floats:
        """Return beats of one ventricular focus: the patient's own, a donor's or a drawn one."""
        rng = self._rng
        signs = rng.choice([-1, 1], (2, 1)) * np.exp(rng.normal(0, 0.3, (2, 1)))
        if rng.random() < 0.1:
            centres, widths = rng.uniform([[0, 4, 30.0], [3.3, 3, 5]], [[0, 10, 30], [7, 5, 10]])
            heights = rng.uniform([1, -0.6, -0.6], [1, 0.5, 0], (2, 3))
            return _bells(centres, widths, signs * spread(rng, 0.6, 4) * heights)
        donor, frames = source, source.frames_of(Beat.VENTRICULAR)
        own = len(frames) >= 4 and rng.random() < 0.6
        if not own:
            donor, frames = self._donors[rng.integers(len(self._donors))]
        beats = _beats_at(donor, rng.choice(frames, 24))
        nearest = np.argsort(np.linalg.norm(beats - beats[0], axis=(1, 2)))
        beats = beats[nearest[: rng.choice([2, 4, 12])]]
        scaled: Floats = beats * (
            spread(rng, 0.6, 1.6) if own else signs * spread(rng, 0.5, 3) / size_of(beats[0])
        )
        return scaled

    def _run(
        self,
        beats: Floats,
        kind: Beat,
        interval: float,
        count: int,
        room: int,
        unsteady: float = 0.15,
    ) -> Tracing:
        """Return a run that begins just after a beat's T wave. Faster beats have earlier ones."""
        rng, frames = self._rng, np.arange(len(_ABOUT))
        intervals = interval * np.exp(rng.normal(0, spread(rng, 0.01, unsteady), count))
        intervals[0] = max(interval * rng.uniform(1, 1.4) - BEFORE - AFTER, 0)
        starts = np.cumsum(intervals).astype(np.int64)
        starts = starts[: max(np.searchsorted(starts, room - len(frames)), 1)]
        hurried = _T_WAVE_FROM + (frames - _T_WAVE_FROM) * max(1, 60 / interval)
        warped = beats[
            ..., np.minimum(np.maximum(frames, np.rint(hurried)), frames[-1]).astype(int)
        ]
        run = _blank(int(starts[-1]) + len(frames), Known.BY_BEAT)
        sizes = np.exp(rng.normal(0, min(unsteady, 0.1), len(starts)))
        for start, size, which in zip(
            starts, sizes, rng.choice(len(beats), len(starts)), strict=True
        ):
            run.waves[:, start : start + len(frames)] += size * warped[which]
        run.beats[starts + BEFORE] = kind
        return run

    def _episode(self, count: int) -> Tracing:
        """Return some of a real episode of tachycardia, flutter or fibrillation."""
        rng = self._rng
        record, episodes = self._episodes[rng.integers(len(self._episodes))]
        weights = np.sqrt(episodes[:, 1] - episodes[:, 0])
        start, stop = rng.choice(episodes, p=weights / weights.sum())
        speed = spread(rng, 0.8, 1.2)
        count = min(count, int((stop - start - 2) / speed))
        piece = record.played(whole(rng, start, int(stop - count * speed)), count, speed)
        waves = mixed(rng, piece.waves[LEADS])
        gains = rng.choice([-1, 1], (2, 1)) * np.exp(rng.normal(0, 0.3, (2, 1))) / size_of(waves)
        return replace(piece, waves=(spread(rng, 0.25, 2.5) * gains * waves).astype(np.float32))

    def waves(self, count: int, pace: float) -> Floats:
        """Return waves in both leads that wax and wane, `pace` of them a second."""
        rng, waves = self._rng, np.zeros((2, count))
        for weights in (np.ones((2, 1)), rng.uniform(0, 0.7, (2, 1))):
            turns = pace * np.arange(count) / RATE + rng.uniform(0.05, 0.3) * drift(rng, count, 60)
            phase = 2 * np.pi * (turns + rng.random((2, 1)))
            wave = np.sin(phase) + rng.uniform(0, 0.3) * np.sin(2 * phase + drift(rng, count))
            waves += weights * wave * np.exp(0.3 * drift(rng, count, 80))
        return waves

    def _fibrillation(self, count: int) -> Tracing:
        """Return fibrillation from slower to faster, and finer, than the databases have."""
        piece, rng = _blank(count, Known.VFIB), self._rng
        piece.waves[:] = spread(rng, 0.09, 1) * self.waves(count, spread(rng, 1.8, 7.5))
        return piece

    def _standstill(self, count: int) -> Tracing:
        """Return ventricles that pump nothing: a line that may be restless, with P waves, atrial
        fibrillation, or the low, blunt and irregular complexes of a dying heart."""
        rng, piece, frames = self._rng, _blank(count, Known.BY_BEAT), np.arange(count)
        choice, shape = rng.random(), np.zeros(count)
        if choice < 0.25:
            offset = frames % (interval := rng.uniform(55, 130)) - interval / 2
            shape = np.exp(-0.5 * (offset / rng.uniform(2.3, 4)) ** 2) * rng.uniform(0.1, 0.35)
        elif choice < 0.37:
            shape = spread(rng, 0.02, 0.09) * self.waves(count, spread(rng, 3, 7))
        elif choice < 0.55:
            peaks = np.cumsum(spread(rng, 110, 300) * np.exp(rng.normal(0, 0.35, count // 60)))
            since = frames - peaks[:, None]
            widths = np.where(since < 0, rng.uniform(3.5, 9), rng.uniform(8, 20))
            sizes = spread(rng, 0.15, 0.8) * np.exp(rng.normal(0, 0.2, len(peaks)))
            shape = sizes @ np.exp(-0.5 * (since / widths) ** 2)
        piece.waves[:] = rng.choice([-1, 1], (2, 1)) * rng.uniform(0.2, 1.2, (2, 1)) * shape
        level = spread(rng, 0.004, 0.1)
        for wave in piece.waves:
            white = rng.random() < 0.4
            wave += level * (
                rng.normal(size=count) if white else recorded_noise(rng, self._noises, count)
            )
            wave += spread(rng, 0.005, 0.15) * drift(rng, count, 100)
        return piece


def mixed(rng: Generator, leads: Waves) -> Floats:
    """Return two leads in either order, each perhaps turned towards the other."""
    leads = rng.permutation(leads)
    turned: Floats = leads + rng.normal(0, 0.7, (2, 1)) * rng.integers(2, size=(2, 1)) * leads[::-1]
    return turned
