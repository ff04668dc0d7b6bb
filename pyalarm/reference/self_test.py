"""The twin of core_c/src/self_test.c: the answers that `pyalarm_self_test` must arrive at."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from pyalarm.contract.alarms import AlarmType
from pyalarm.contract.backend import Request, Settings
from pyalarm.contract.frames import ECG_ZERO, RATE, Channel
from pyalarm.contract.inputs import NO_SAMPLE, Input
from pyalarm.contract.methods import find_method
from pyalarm.contract.model import Model
from pyalarm.reference.engine import ReferenceBackend
from pyalarm.reference.front import codes
from pyalarm.reference.integer import quotient

_FRONT_SAMPLES = 1500
_STAGE = 6 * RATE
_INPUTS = {
    Channel.ECG2: Input(Fraction(250)),
    Channel.ABP: Input(Fraction(240), Fraction(625, 128), 700),
    Channel.PPG: Input(Fraction(125, 2), Fraction(-1000)),
}
_ZEROS = (ECG_ZERO, ECG_ZERO, 60, 105, 40)


def _digest(so_far: int, values: Iterable[int]) -> int:
    for value in values:
        product = (so_far ^ value) * 0x9E3779B1 % 2**32
        so_far = product ^ product >> 15
    return so_far


def _random_below(limit: int, seed: int, other: int) -> int:
    return (_digest(seed + 1, [other, 0]) >> 8) % limit


def _peak(at: int, up: int, down: int, height: int) -> int:
    if not 0 <= at <= up + down:
        return 0
    return quotient(height * at, up) if at < up else quotient(height * (up + down - at), down)


def _patient(channel: Channel, now: int, turn: int) -> int:
    phase, noise = now % 100, _random_below(3, channel, now) - 1
    if channel >= Channel.ABP:
        return noise + (now < turn) * _peak((phase + 75) % 100, 12, 80, 45)
    sign = 1 if channel == Channel.ECG1 else -1
    if now >= turn:
        return noise + (now < turn + _STAGE) * sign * (_peak(now % 38, 14, 24, 110) - 55)
    qrs = _peak(phase, 9, 11, -70) if now // 100 % 7 == 6 else _peak(phase, 4, 4, 55)
    return noise + sign * (qrs + _peak(phase - 25, 14, 10, 12))


def front_answer() -> int:
    answer = 0
    for channel, how in _INPUTS.items():
        counts = [_patient(channel, now, _FRONT_SAMPLES) for now in range(_FRONT_SAMPLES)]
        samples = 2000 + 37 * np.array(counts, dtype=np.int32)
        samples[333] = samples[1300:1360] = NO_SAMPLE
        answer = _digest(answer, codes(channel, how, samples).tolist())
    return answer


def model_answer(model: Model) -> int:
    """Return the `answer` of a `pyalarm_tested_model`."""
    method = find_method(model.method)
    backend, turn = ReferenceBackend(Settings(method, model.image, trace=True)), method.history
    counts = [[_patient(c, now, turn) for c in Channel] for now in range(turn + 2 * _STAGE)]
    frames = np.add(counts, _ZEROS).astype(np.uint8)
    answer = now = 0
    for stage in np.split(frames, [turn, turn + _STAGE]):
        backend.push(stage)
        now += len(stage)
        for kind in AlarmType:
            [given] = backend.raise_alarm(Request(now + kind, kind))
            fields = given.sound, given.reason, given.channel, given.finding, given.value
            answer += _digest(given.id, map(int, [*fields, given.score, *given.features]))
    for frame, stage, channel, value in backend.take_events().tolist():
        answer += _digest(frame, [stage << 8 | channel, value])
    return answer % 2**32
