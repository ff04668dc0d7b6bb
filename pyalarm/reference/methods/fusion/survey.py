"""The twin of core_c/src/methods/fusion/survey.c. Times are in frames."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pyalarm.reference.integer import Integers, quotient
from pyalarm.reference.methods.fusion import constants as k
from pyalarm.reference.methods.fusion import danger_network as network
from pyalarm.reference.methods.fusion import measures as m
from pyalarm.reference.methods.fusion.payload import reads_waveform, weighs_dangers
from pyalarm.reference.methods.fusion.quality import Quality
from pyalarm.reference.methods.fusion.runs import Span
from pyalarm.reference.methods.fusion.shape import level
from pyalarm.reference.methods.fusion.signals import FollowedSignals, Instant

TO_SCORE = k.SCORE_UNIT // k.DANGER_NAT


class Danger(NamedTuple):
    odds: int = 0
    span: Span = Span()


class WaveRun(NamedTuple):
    """The waveform network's likeliest run, and the beliefs of that glance."""

    together: int
    either: int
    lead: int
    confirmed: int
    lost: int
    marching: int


class Survey(NamedTuple):
    """As `pa_survey`: what the signals show, whatever the alarm."""

    instant: Instant
    qualities: list[Quality]
    wave: WaveRun | None = None
    pause: Danger = Danger()
    run: Danger = Danger()
    in_gap: bool = False
    is_fine: bool = False
    disorganised: int = 0
    silence: int = 0

    @property
    def vfib_odds(self) -> int:
        return self.run.odds + min(self.disorganised, 0)


class Glances:
    """Takes only the glances that an alarm asks for."""

    def __init__(self, signals: FollowedSignals, model: np.void) -> None:
        self._model = model
        self._kept = lru_cache(k.GLANCES)(lambda now: m.take_measures(signals.at(now)))

    def survey(self, instant: Instant) -> Survey:
        own = m.take_measures(instant)
        survey = Survey(instant, own.qualities)
        if not reads_waveform(self._model):
            return survey
        newest = instant.now // k.GLANCE_FRAMES * k.GLANCE_FRAMES
        times = newest - k.GLANCE_FRAMES * np.arange(k.GLANCES - 1)
        glances = [own, *[self._kept(now) for now in times[::-1].tolist()][::-1]]
        measures = np.array([each.of for each in glances])
        survey = survey._replace(wave=_likeliest_run(measures))
        if not weighs_dangers(self._model):
            return survey
        weights, present = self._model["dangers"], np.array([each.present for each in glances])
        traits = network.find_traits(weights, measures, present)
        odds = network.weigh_traits(weights, traits)

        def worse_without(left_out: list[bool]) -> Integers:
            kept = traits * ~np.array(left_out)[:, None]
            return np.maximum(odds, network.weigh_traits(weights, kept))

        pauses = worse_without(instant.suspects())[:, network.PAUSE]
        runs = worse_without([each.distrusted for each in instant.histories])[:, network.RUN]
        ages = np.r_[0, instant.now // k.CELL_FRAMES * k.CELL_FRAMES - times]
        pause, seen = _worst_of(pauses, ages, k.TRAINED_PAUSE)
        in_gap = bool(measures[seen.start, :2, m.GAPS].all())
        run, seen = _worst_of(runs, ages, k.RUN_FRAMES)
        kinds = odds[seen, network.DISORGANISED][: k.NAMING_GLANCES]
        disorganised = quotient(int(kinds.sum()) * TO_SCORE, len(kinds))
        swings = measures[: seen.start + k.NAMING_GLANCES, :2, m.SWING].max(axis=1)
        is_fine = bool(swings.min() < level(k.COARSE_COUNTS))
        return Survey(
            instant, own.qualities, survey.wave, pause, run, in_gap, is_fine, disorganised
        )


def _likeliest_run(measures: Integers) -> WaveRun | None:
    leads, pulses = measures[:, :2], measures[:, 2:]
    whole = leads[..., m.GAPS] <= 2 * (k.WHOLE_CELLS - k.GLANCE_CELLS)
    speaks = whole & (leads[..., m.SWING] >= level(k.FLAT_COUNTS))
    if not speaks.any():
        return None
    runs = np.where(speaks, leads[..., m.WAVE_RUN], -128)
    together = np.where(speaks.all(axis=1), np.trunc(runs.mean(axis=1)), runs.max(axis=1))
    at = int(together.argmax())
    highest = leads[at, :, m.CONFIRMED], pulses[at, :, m.LOST], pulses[at, :, m.MARCHING]
    beliefs = (min(2 * int(each.max()), k.SURE) for each in highest)
    return WaveRun(int(together[at]), int(runs.max()), int(runs.argmax()) % 2, *beliefs)


def _worst_of(odds: Integers, ages: Integers, reach: int) -> tuple[Danger, slice]:
    """Return a danger, and the glances in which it was last seen."""
    peak = int(odds.max())
    first = int((odds >= min(peak, 0)).argmax())
    last = first + int(np.r_[odds[first + 1 :] < 0, True].argmax())
    span = Span(int(ages[last]) + k.RUN_LAG + reach, int(ages[first]) + k.RUN_LAG if first else 0)
    return Danger(peak * TO_SCORE, span), slice(first, last + 1)
