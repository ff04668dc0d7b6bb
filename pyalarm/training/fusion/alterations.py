"""Altered copies of labelled tracings, on which every network trains.

The databases hold few dangers, little artefact and hardly a pulse. So each copy is another mix of a
record's leads at another pace and size, with other rhythms, artefact, faults and machines put in.
What the heart did is still known at every frame.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pyalarm.contract.frames import RATE, Frames
from pyalarm.training.fusion import pulses
from pyalarm.training.fusion.artefact import (
    Floats,
    burst,
    drift,
    fade,
    pacing,
    recorded_noise,
    size_of,
    spread,
    whole,
)
from pyalarm.training.fusion.databases import (
    LEADS,
    PULSES,
    Beat,
    Databases,
    Known,
    Tracing,
    Waves,
    frames_from,
)
from pyalarm.training.fusion.rhythms import AFTER, BEFORE, Rhythms, mixed

# Times, in frames.
UNALTERED = 24 * RATE  # at the start of most copies, for the templates
_COPY = 240 * RATE
_FADE = 6

_MEDIAN_SIZE = 42  # counts: the 99th percentile of an intensive care lead
HIDDEN = 9  # the loudness of a fault that leaves nothing to see

Flags = NDArray[np.bool_]  # by frame


@dataclass(frozen=True)
class Copy:
    frames: Frames
    beats: NDArray[np.uint8]  # by frame, of Beat
    rhythm: NDArray[np.uint8]  # by frame, of Known
    loudness: Waves  # by lead and frame: the size of the added artefact against that of the lead
    widely_paced: Flags  # there are pacing pulses as wide as a QRS
    machines: Flags  # any machine runs


class Alterer:
    """A `bedside` copy has pulses, may lack channels, and has its changes half as often."""

    def __init__(self, databases: Databases, rng: Generator, bedside: bool = False) -> None:
        self._databases, self._rng, self._bedside = databases, rng, bedside
        self._rhythms = Rhythms(databases, rng)
        self._slot = (24 if bedside else 12) * RATE  # each has one change of rhythm at most

    def copies(self, each: int) -> Iterator[Copy]:
        """Yield so many copies of each record, and twice as many of one that has episodes."""
        for record in self._databases.records:
            if len(record) > 2 * (UNALTERED + self._slot):
                for _ in range(each * (1 + (record.rhythm >= Known.VTACH).any())):
                    yield self.copy(record)

    def copy(self, record: Tracing) -> Copy:
        rng = self._rng
        speed = spread(rng, 0.8, 1.3)
        count = min(_COPY, int((len(record) - 2) / speed))
        tracing = record.played(whole(rng, 0, len(record) - int(count * speed) - 1), count, speed)
        if rng.random() < 0.02:
            drawn = self._rhythms.simulated(count)
            tracing = replace(
                drawn, waves=np.vstack([drawn.waves * _MEDIAN_SIZE, drawn.waves * np.nan])
            )
        leads = mixed(rng, tracing.waves[LEADS])
        tracing.waves[LEADS] = leads / size_of(leads)

        events = self._change_rhythms(tracing)
        if self._bedside:
            changed = np.zeros(count, bool)
            for event in events:
                changed[event] = True
            pulses.follow_beats(rng, tracing, changed)
        loudness = self._add_artefact(tracing, events)
        tracing.waves[LEADS] = [self._rerecorded(wave) for wave in tracing.waves[LEADS]]
        machines = np.zeros(count, bool)
        widely_paced = self._add_pacing(tracing, events, machines)
        if self._bedside:
            self._unplug(tracing.waves)
            self._mislead(tracing, events)
            self._spoil_pulses(tracing.waves[PULSES], events, machines)
        frames = frames_from(tracing.waves)
        return Copy(frames, tracing.beats, tracing.rhythm, loudness, widely_paced, machines)

    def _change_rhythms(self, tracing: Tracing) -> list[slice]:
        """Put other rhythms in, each after a normal beat, and return where. A few last for long,
        or are there from the start, so that they become the patient's usual one."""
        rng, events = self._rng, []
        source = replace(tracing, waves=tracing.waves.copy(), beats=tracing.beats.copy())
        normal = source.frames_of(Beat.NORMAL)
        start = 0 if rng.random() < 0.1 else UNALTERED
        while start < len(tracing) - self._slot - 2 * RATE:
            slots = 1 if start and rng.random() < 0.96 else 4
            end = min(start + slots * self._slot, len(tracing) - 2 * RATE)
            following = normal[(normal >= start) & (normal < start + 3 * RATE)]
            first = int(following[0]) + AFTER - 10 if len(following) else end
            if first < end and (piece := self._rhythms.draw(source, first, end - first)):
                events.append(_splice(tracing, first, piece))
            start = end
        return events

    def _add_artefact(self, tracing: Tracing, events: list[slice]) -> Waves:
        """Add bursts to one lead or both, and faults. Few of them fall on a change of rhythm: a
        monitor alarms for the one or the other, and seldom for both at once."""
        rng, count = self._rng, len(tracing)
        loudness = np.zeros((2, count), np.float32)
        for start in range(UNALTERED, count - RATE, 8 * RATE if not self._bedside else 12 * RATE):
            # A few bursts are long enough for the template to be lost.
            longest = 9 * RATE if rng.random() < 0.97 else 100 * RATE
            first = min(start + whole(rng, 0, 8 * RATE), count - RATE)
            span = slice(first, min(first + whole(rng, RATE, longest), count))
            level, length = spread(rng, 0.08, 3), span.stop - span.start
            hides = any(span.start < each.stop and each.start < span.stop for each in events)
            if rng.random() < (0.75 if self._bedside and hides and level > 0.3 else 0.45):
                continue
            noise = burst(rng, self._databases.noises, length)
            faulty, which = rng.random() < 0.15, rng.permutation(2)[: rng.choice([1, 2, 2])]
            if faulty and self._bedside:  # both fail only in `_mislead`
                faulty, which = rng.random() < 0.5, which[:1]
            for lead in which:
                wave = tracing.waves[lead, span]
                if faulty:  # an electrode comes off, or the lead fades
                    wave *= 1 - fade(length, 10) * rng.choice([1, 0.97, 0.9])
                    loudness[lead, span] = HIDDEN
                    continue
                wave += level * noise
                loudness[lead, span] += level
                level *= spread(rng, 0.3, 1.5)
                noise = noise if rng.random() < 0.5 else burst(rng, self._databases.noises, length)
        return loudness

    def _mislead(self, tracing: Tracing, events: list[slice]) -> None:
        """Between the events, add what raises most false alarms on a ward, where another channel
        goes on. Electrodes come off, or a shaken one draws waves that pass for fibrillation."""
        rng = self._rng
        for start in range(UNALTERED, len(tracing) - self._slot, self._slot // 2):
            span = slice(start, start + whole(rng, 3 * RATE, self._slot // 2))
            if any(span.start < each.stop and each.start < span.stop for each in events):
                continue
            choice, leads = rng.random(), tracing.waves[LEADS, span]
            shape, present = fade(leads.shape[1], 15), ~np.isnan(tracing.waves[:, span]).any(axis=1)
            if choice < 0.35 and present[PULSES].any():
                leads *= 1 - shape * rng.choice([1, 0.98, 0.94])
            elif choice > 0.88 and present.sum() > 1:
                waves = self._rhythms.waves(len(shape), spread(rng, 2.5, 7))[0]
                leads[whole(rng, 0, 2)] += _MEDIAN_SIZE * spread(rng, 0.5, 2.5) * shape * waves

    def _rerecorded(self, wave: Waves) -> Floats:
        """Give a wave of unit size another monitor's filter, gain, polarity and noise."""
        rng, count = self._rng, len(wave)
        new = wave + np.gradient(wave) * rng.normal(0, 1.2) * rng.integers(2)
        if rng.random() < 0.3:
            new = np.convolve(new, [0.25, 0.5, 0.25], "same")
        hum = recorded_noise(rng, self._databases.noises, count)
        new = new + hum * 0.015 * np.exp(drift(rng, count, 8 * RATE)) * (rng.random() < 0.85)
        new *= rng.choice([-1, 1]) * _MEDIAN_SIZE * np.exp(0.7 * drift(rng, count, 120 * RATE))
        noise = rng.normal(0, 0.4, count) * np.exp(0.7 * drift(rng, count, 30 * RATE))
        recorded: Floats = new + noise * (rng.random() < 0.8)
        return recorded

    def _running(self, events: list[slice], machines: Flags, often: float) -> Iterator[slice]:
        """Yield when a machine runs, and note that: throughout, or from a while before an event.
        An event that is there from the start has one more often, since nothing else then tells."""
        rng, spans = self._rng, [slice(0, len(machines))]
        if rng.random() > often / 2:
            spans = [
                slice(max(each.start - int(spread(rng, 10, self._slot / 2)), 0), each.stop + RATE)
                for each in events
                if rng.random() < (often if each.start >= UNALTERED else 0.3)
            ]
        for span in spans:
            machines[span] = True
            yield span

    def _add_pacing(self, tracing: Tracing, events: list[slice], machines: Flags) -> Flags:
        """A pacer that senses nothing fires through any rhythm, and captures none."""
        widely = np.zeros(len(tracing), bool)
        for span in self._running(events, machines, 0.25):
            if not widely[span].any():
                made, widely[span] = pacing(self._rng, len(widely[span]))
                tracing.waves[LEADS, span] += made
        return widely

    def _spoil_pulses(self, waves: Waves, events: list[slice], machines: Flags) -> None:
        rng, count = self._rng, waves.shape[1]
        for span in self._running(events, machines, 0.1):
            pulses.pump(rng, waves[:, span], compressing=rng.random() < 0.5)
        for span in self._running(events, machines, 0.06):
            which = whole(rng, 0, 2)
            pulses.stranger(rng, waves[which, span], is_abp=which == 0)
        for which, pulse in enumerate(waves):
            for _ in range(rng.poisson(count / (self._slot * (2 if which else 8)))):
                first, length = whole(rng, 0, count - RATE), int(spread(rng, RATE, 40 * RATE))
                pulses.spoil(rng, self._databases.noises, pulse[first:][:length], which == 0)

    def _unplug(self, waves: Waves) -> None:
        """Take channels away, some for good and some for a while, but leave one. A lead may
        also be too small to show anything."""
        rng, count = self._rng, waves.shape[1]
        if rng.random() < 0.1:
            waves[whole(rng, 0, 2)] *= spread(rng, 0.03, 0.2)
        gone = rng.random(4) < [0.15, 0.2, 0.4, 0.3]
        gone[LEADS] |= rng.random() < 0.07
        if not (gone | np.isnan(waves).all(axis=1)).all():
            waves[gone] = np.nan
        for _ in range(rng.poisson(0.7)):
            first, length = whole(rng, 0, count), int(spread(rng, 4, 20 * RATE))
            waves[rng.permutation(2)[: whole(rng, 1, 3)], first : first + length] = np.nan


def _splice(tracing: Tracing, first: int, piece: Tracing) -> slice:
    """Put a piece in the leads from frame `first`, then a flat line up to the next whole beat."""
    stop = first + len(piece)
    later = np.flatnonzero(tracing.beats[stop + BEFORE : stop + 2 * RATE])
    span = slice(first, stop + (max(int(later[0]) - _FADE, 0) if len(later) else 0))
    tracing.waves[LEADS, span] *= 1 - fade(span.stop - first, _FADE)
    tracing.beats[span] = Beat.NONE
    tracing.waves[LEADS, first:stop] += piece.waves * fade(len(piece), _FADE)
    tracing.beats[first:stop], tracing.rhythm[first:stop] = piece.beats, piece.rhythm
    return span
