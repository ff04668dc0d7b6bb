"""Tsimenidis and Murray 2015. The paper gives no thresholds, so the shipped ones are trained."""

from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import Method, Parameter

_EACH_SIGNAL = ("connected", "missing_ms", "flat_ms", "activity", "pause_ms", "rate_bpm")

METHOD = Method(
    name="tsimenidis",
    history=24 * RATE,
    features=tuple(f"{signal}_{name}" for signal in ("ecg", "abp", "ppg") for name in _EACH_SIGNAL),
    stages=("clear_beat", "faint_beat", "onset", "energy", "noisy"),
    beat_stages=(1, 2),
    doubt_stages=(4,),
    # Energies are in 1024ths of the usual beat squared. The defaults are where training starts.
    parameters=(
        Parameter("lead", 1, 1, 2, "the ECG lead to judge"),
        Parameter("pulses", 1, 0, 1, "1: ABP and PPG decide when the lead fails the gate"),
        Parameter("clear", 40, 1, 100, "the energy of a beat, for pauses and slow rates"),
        Parameter("faint", 7, 1, 100, "the energy of a beat, for fast rates"),
        Parameter("noise", 80, 20, 1000, "the highest mean energy of a second that is not noise"),
        Parameter("pause_margin", 1000, 0, 1000, "asystole: margin below the limit, ms"),
        Parameter("brady_margin", 30, 0, 30, "bradycardia: margin above the limit, bpm"),
        Parameter("tachy_margin", 40, 0, 40, "tachycardia: margin below the limit, bpm"),
        Parameter("vtach_margin", 40, 0, 40, "vtach: margin below the limit, bpm"),
        Parameter("vfib_rate", 100, 100, 250, "vfib: lowest rate over 4 s, bpm"),
    ),
)
