"""A live feed: packets and alarms go in as they arrive, and verdicts come out when they are due.

Here each alarm comes in step with its signal. If either can be late, use `pyalarm.LiveBed`.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import pyalarm

FS = 500  # Hz


def monitor() -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64], str | None]]:
    """Stand in for a monitor's network feed: each second's ECG and pressure, and any alarm."""
    rng = np.random.default_rng(0)
    for second in range(90):
        phase = (second + np.arange(FS) / FS) % 0.8
        ecg = np.exp(-(((phase - 0.1) / 0.015) ** 2))  # mV
        abp = np.interp(phase, [0, 0.25, 0.37, 0.8], [88, 75, 120, 88])  # mmHg
        ecg += rng.normal(0, 0.01, FS)  # a channel that repeats exactly would be no witness
        abp += rng.normal(0, 0.5, FS)
        if 40 <= second < 46:  # an electrode comes off
            ecg[:] = np.nan
        if second >= 80:  # the heart stops
            ecg[:], abp[:] = 0, 30
        yield ecg, abp, "asystole" if second in (44, 84) else None


front_end = pyalarm.FrontEnd(FS)
# For a real module, give its port, such as "/dev/ttyACM0". With none, the C core runs here.
with pyalarm.Module(wait=4, second_look=True, port="sim://") as module:
    for ecg, abp, alarm in monitor():
        verdicts = module.push(front_end.push(ecg1=ecg, abp=abp))
        if alarm:
            verdicts += module.alarm(alarm)
        for verdict in verdicts:
            action = "sound" if verdict.sound else "suppress"
            print(f"{verdict.alarm.type} at {verdict.alarm.at:g} s: {action} - {verdict.reason}")
