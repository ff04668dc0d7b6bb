"""Altered copies of the databases' leads, on which both networks train.

The databases hold few runs of ventricular tachycardia and little artefact. So each copy is another
mix of a record's leads at another pace and size, with runs built from real beats, real episodes
from other patients, standstills and artefact put in. Runs of normal beats are built in the same
way, so that a splice is no sign of anything.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pyalarm.contract.frames import ECG_ZERO, RATE
from pyalarm.errors import InputError
from pyalarm.training.fusion.artefact import (
    Floats,
    burst,
    drift,
    pacing_spikes,
    recorded_noise,
    spread,
    whole,
)
from pyalarm.training.fusion.databases import Beat, Databases, Lead, Rhythm, Wave, stretches

# Times, in frames.
_COPY = 240 * RATE
_SLOT = 12 * RATE  # each holds at most one change of rhythm, and one burst of artefact
UNALTERED = 24 * RATE  # at the start, for the templates
_BEFORE, _AFTER = 18, 52  # a beat about its label
_T_WAVE_FROM = 28  # in that
_SHORTEST_EPISODE = 3 * RATE
_FADE = 6

_MEDIAN_SIZE = 42  # counts: the 99th percentile of an intensive care lead


@dataclass(frozen=True)
class Copy:
    lead: Lead
    loudness: Wave  # by frame: the size of the added artefact against that of the lead

    @property
    def codes(self) -> NDArray[np.uint8]:
        return np.clip(np.rint(self.lead.wave) + ECG_ZERO, 1, 255).astype(np.uint8)


def _size(wave: Wave | Floats) -> float:
    return float(np.percentile(np.abs(wave[:: 1 + len(wave) // 4000]), 99)) + 0.5


def _beats_at(lead: Lead, frames: NDArray[np.int64]) -> Floats:
    """Return the beats at these frames as rows, each level at both ends."""
    pieces = lead.wave.take(np.add.outer(frames, np.arange(-_BEFORE, _AFTER)), mode="clip")
    beats: Floats = pieces - np.linspace(pieces[:, 0], pieces[:, -1], _BEFORE + _AFTER).T
    return beats


class Alterer:
    def __init__(self, databases: Databases, rng: Generator) -> None:
        self._databases, self._rng = databases, rng
        leads = [lead for record in databases.records for lead in record]
        ectopic = [(lead, lead.frames_of(Beat.VENTRICULAR)) for lead in leads]
        self._donors = [(lead, frames) for lead, frames in ectopic if len(frames) >= 10]
        if not self._donors:
            raise InputError("no record has ten beats that are labelled ventricular")
        self._episodes: list[tuple[list[Lead], NDArray[np.int64]]] = []
        for record in databases.records:
            for rhythm in (Rhythm.VTACH, Rhythm.VFIB):
                found = stretches(record[0].rhythm == rhythm)
                if len(found := found[found[:, 1] - found[:, 0] >= _SHORTEST_EPISODE]):
                    self._episodes.append((record, found))

    def copies(self, each: int) -> Iterator[Copy]:
        """Yield so many copies of each record, and twice as many of one that has episodes."""
        for record in self._databases.records:
            for _ in range(each * (1 + (record[0].rhythm >= Rhythm.VTACH).any())):
                yield self._copy(record)

    def _view(self, record: list[Lead], start: int, count: int, speed: float) -> Lead:
        """Return a stretch as one of the record's leads sees it, or a lead between them."""
        rng = self._rng
        first, second = (record[rng.integers(len(record))], record[0])
        lead = first.played(start, count, speed)
        if rng.random() < 0.5:
            other = (record[-1] if first is second else second).played(start, count, speed)
            lead = replace(lead, wave=lead.wave + np.float32(rng.normal(0, 0.7)) * other.wave)
        return lead

    def _copy(self, record: list[Lead]) -> Copy:
        rng = self._rng
        speed, length = spread(rng, 0.8, 1.35), len(record[0].wave)
        count = min(_COPY, int((length - 2) / speed))
        lead = self._view(record, whole(rng, 0, length - int(count * speed) - 1), count, speed)
        size, loudness = _size(lead.wave), np.zeros(count, np.float32)
        source = replace(lead, wave=lead.wave.copy(), beats=lead.beats.copy())
        for start in range(UNALTERED, count - 2 * _SLOT, _SLOT):
            normal = source.frames_of(Beat.NORMAL)
            following = normal[(normal >= start) & (normal < start + _SLOT // 4)]
            if len(following):
                self._change_rhythm(lead, source, size, int(following[0]), start + _SLOT)
        for start in range(UNALTERED, count - _SLOT, _SLOT):
            if rng.random() < 0.12:  # a pacemaker that senses nothing fires through any rhythm
                lead.wave[start : start + _SLOT] += size * pacing_spikes(rng, _SLOT)
            if rng.random() < 0.55:
                # A few bursts are long enough for the template to be lost.
                longest = 9 * RATE if rng.random() < 0.98 else 100 * RATE
                first = start + whole(rng, 0, _SLOT)
                span = slice(first, min(first + whole(rng, RATE, longest), count))
                level = spread(rng, 0.08, 3)
                noise = burst(rng, self._databases.noises, span.stop - span.start)
                lead.wave[span] += size * level * noise
                loudness[span] += level
        return Copy(replace(lead, wave=self._rerecorded(lead.wave / size)), loudness)

    def _rerecorded(self, wave: Wave) -> Wave:
        """Give a wave of unit size another monitor's filter, gain, polarity and noise."""
        rng, count = self._rng, len(wave)
        new = wave + np.gradient(wave) * rng.normal(0, 1.2) * rng.integers(2)
        if rng.random() < 0.3:
            new = np.convolve(new, [0.25, 0.5, 0.25], "same")
        hum = recorded_noise(rng, self._databases.noises, count)
        new = new + hum * 0.015 * np.exp(drift(rng, count, 8 * RATE))
        new *= rng.choice([-1, 1]) * _MEDIAN_SIZE * np.exp(0.7 * drift(rng, count, 120 * RATE))
        new += rng.normal(0, 0.4, count) * np.exp(0.7 * drift(rng, count, 30 * RATE))
        return new.astype(np.float32)

    def _change_rhythm(self, lead: Lead, source: Lead, size: float, after: int, end: int) -> None:
        """Put in another rhythm, perhaps, between the normal beat at `after` and `end`."""
        rng = self._rng
        choice, first = rng.random(), after + _AFTER - 10
        if choice < 0.24:  # ventricular tachycardia
            count = whole(rng, 4, 9) if rng.random() < 0.6 else whole(rng, 9, 22)
            beats, interval = self._ventricular(source, size), spread(rng, 28, 76)
            self._run(lead, after, end, beats, Beat.VENTRICULAR, interval, count)
        elif choice < 0.28:  # a couplet, or an escape rhythm
            count, interval = (
                (2, spread(rng, 32, 76)) if choice < 0.26 else (6, spread(rng, 90, 200))
            )
            beats = self._ventricular(source, size)
            self._run(lead, after, end, beats, Beat.VENTRICULAR, interval, count)
        elif choice < 0.38:  # a supraventricular tachycardia
            normal = source.frames_of(Beat.NORMAL)
            beats = _beats_at(source, normal[np.argsort(np.abs(normal - after))[:8]])
            self._run(lead, after, end, beats, Beat.NORMAL, spread(rng, 36, 80), whole(rng, 5, 22))
        elif choice < 0.5 and self._episodes:
            _splice(lead, first, self._episode(size, whole(rng, _SHORTEST_EPISODE, end - first)))
        elif choice < 0.52:
            _splice(lead, first, self._fibrillation(size, whole(rng, 4 * RATE, end - first)))
        elif choice < 0.58:
            _splice(lead, first, self._standstill(size, whole(rng, 4 * RATE, end - first)))

    def _ventricular(self, source: Lead, size: float) -> Floats:
        """Return beats of one ventricular focus: the patient's own, a donor's or a drawn one."""
        rng = self._rng
        sign = rng.choice([-1, 1])
        if rng.random() < 0.1:
            frames = np.arange(-_BEFORE, _AFTER)[:, None]
            centres = [0, rng.uniform(4, 10), 30]
            heights = [1, rng.uniform(-0.6, 0.5), -rng.uniform(0, 0.6)]
            bumps = np.exp(-0.5 * ((frames - centres) / rng.uniform([3.3, 3, 5], [7, 5, 10])) ** 2)
            drawn: Floats = sign * spread(rng, 0.6, 4) * size * (bumps @ heights)[None]
            return drawn
        donor, frames = source, source.frames_of(Beat.VENTRICULAR)
        own = len(frames) >= 4 and rng.random() < 0.6
        if not own:
            donor, frames = self._donors[rng.integers(len(self._donors))]
        beats = _beats_at(donor, rng.choice(frames, 24))
        beats = beats[
            np.argsort(np.linalg.norm(beats - beats[0], axis=1))[: rng.choice([2, 4, 12])]
        ]
        if own:
            return spread(rng, 0.6, 1.6) * beats
        scaled: Floats = sign * spread(rng, 0.5, 3) * size / (np.abs(beats[0]).max() + 1) * beats
        return scaled

    def _run(
        self,
        lead: Lead,
        after: int,
        end: int,
        beats: Floats,
        kind: Beat,
        interval: float,
        count: int,
    ) -> None:
        """Follow the beat at `after` with a run. Faster beats have earlier T waves."""
        rng = self._rng
        intervals = interval * np.exp(rng.normal(0, spread(rng, 0.01, 0.15), count))
        starts = (np.cumsum(intervals) - intervals[0]).astype(np.int64)
        first = after + int(np.clip(interval * rng.uniform(1, 1.4), 50, 150)) - _BEFORE
        starts = starts[first + starts + _BEFORE + _AFTER < end]
        frames = np.arange(_BEFORE + _AFTER)
        hurried = _T_WAVE_FROM + (frames - _T_WAVE_FROM) * max(1, 60 / interval)
        warp = np.where(frames < _T_WAVE_FROM, frames, hurried)
        coupling = max(first - after - _AFTER, 0)
        run = _blank(coupling + starts[-1] + len(frames), Rhythm.BY_BEAT)
        for start in starts + coupling:
            beat = np.interp(warp, frames, beats[rng.integers(len(beats))])
            run.wave[start : start + len(frames)] += beat * np.exp(rng.normal(0, 0.1))
            run.beats[start + _BEFORE] = kind
        _splice(lead, first - coupling, run)

    def _episode(self, size: float, count: int) -> Lead:
        """Return some of a real episode of tachycardia, flutter or fibrillation."""
        rng = self._rng
        record, episodes = self._episodes[rng.integers(len(self._episodes))]
        weights = np.sqrt(episodes[:, 1] - episodes[:, 0])
        start, stop = rng.choice(episodes, p=weights / weights.sum())
        speed = spread(rng, 0.8, 1.25)
        count = min(count, int((stop - start - 2) / speed))
        piece = self._view(record, whole(rng, start, int(stop - count * speed)), count, speed)
        gain = rng.choice([-1, 1]) * spread(rng, 0.25, 2.5) * size / _size(piece.wave)
        return replace(piece, wave=np.float32(gain) * piece.wave)

    def _fibrillation(self, size: float, count: int) -> Lead:
        """Return waves that wax and wane, from slower to faster than the databases have."""
        rng, piece = self._rng, _blank(count, Rhythm.VFIB)
        turns = spread(rng, 2.5, 7.5) * np.arange(count) / RATE
        for weight in (1, rng.uniform(0, 0.7)):
            phase = 2 * np.pi * (turns + rng.uniform(0.05, 0.3) * drift(rng, count, 60))
            waves = np.sin(phase) + rng.uniform(0, 0.3) * np.sin(2 * phase + drift(rng, count))
            piece.wave[:] += weight * waves * np.exp(0.3 * drift(rng, count, 80))
        return replace(piece, wave=piece.wave * np.float32(spread(rng, 0.15, 1.2) * size))

    def _standstill(self, size: float, count: int) -> Lead:
        """Return P waves, pacing spikes or nothing, on a line with some noise."""
        rng, piece = self._rng, _blank(count, Rhythm.BY_BEAT)
        interval, choice = rng.uniform(60, 130), rng.random()
        offset = np.arange(count) % interval - interval / 2
        if choice < 0.3:
            shape = np.exp(-0.5 * (offset / rng.uniform(2.3, 4)) ** 2) * rng.uniform(0.1, 0.35)
        elif choice < 0.75:
            shape = pacing_spikes(rng, count)
        else:
            shape = 0 * offset
        white = rng.random() < 0.5
        noise = (
            rng.normal(size=count) if white else recorded_noise(rng, self._databases.noises, count)
        )
        piece.wave[:] = size * (rng.choice([-1, 1]) * shape + spread(rng, 0.005, 0.15) * noise)
        return piece


def _blank(count: int, rhythm: Rhythm) -> Lead:
    return Lead(
        np.zeros(count, np.float32), np.zeros(count, np.uint8), np.full(count, rhythm, np.uint8)
    )


def _splice(lead: Lead, first: int, piece: Lead) -> None:
    """Put a piece in from frame `first`, and then a flat line up to the next whole beat."""
    stop = first + len(piece.wave)
    later = np.flatnonzero(lead.beats[stop + _BEFORE : stop + 2 * RATE])
    rest = max(int(later[0]) - _FADE, 0) if len(later) else 0
    frames = np.arange(len(piece.wave) + rest)
    fade = np.minimum(np.minimum(frames, frames[::-1]) / _FADE, 1)
    lead.wave[first : stop + rest] *= 1 - fade
    lead.beats[first : stop + rest] = Beat.NONE
    own = frames[: len(piece.wave)]
    lead.wave[first:stop] += piece.wave * np.minimum(np.minimum(own, own[::-1]) / _FADE, 1)
    lead.beats[first:stop], lead.rhythm[first:stop] = piece.beats, piece.rhythm
