"""From NumPy arrays to a verdict."""

import numpy as np

import pyalarm

t = np.arange(0, 60, 1 / 250)  # a made-up minute at 250 Hz and 75 bpm
ecg = np.exp(-(((t % 0.8 - 0.1) / 0.015) ** 2))  # mV
abp = np.interp(t % 0.8, [0, 0.25, 0.37, 0.8], [88, 75, 120, 88])  # mmHg
ecg += np.random.default_rng(0).normal(0, 0.01, len(t))  # an exact repeat would be no witness
verdict = pyalarm.judge(pyalarm.to_frames(250, ecg1=ecg, abp=abp), "asystole")
print("sound" if verdict.sound else "suppress", "-", verdict.reason)
