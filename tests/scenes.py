"""The synthetic patient as files, and the command line in this process."""

from functools import cache
from subprocess import CompletedProcess

import numpy as np
import wfdb

from pyalarm.cli import main
from pyalarm.sources.synthetic import synthetic_alarms

_SIGNALS = {
    "ecg1": ("II", "mV"),
    "ecg2": ("V", "mV"),
    "abp": ("ABP", "mmHg"),
    "ppg": ("PLETH", "NU"),
}


@cache
def scenes():
    """The ten scenes, by names such as "vtach-false". Each has its alarm at 60 s of 90."""
    return {each.name.removeprefix("synthetic-"): each for each in synthetic_alarms()}


def write_scene(folder, name, scene, ecg="II"):
    """Write a WFDB record under any name, with any name for its first lead."""
    signals = scene.signals(125)
    names, units = map(list, zip(*(_SIGNALS[channel] for channel in signals), strict=True))
    samples = np.column_stack(list(signals.values()))
    stem = f"r{len(list(folder.iterdir()))}"
    wfdb.wrsamp(stem, 125, units, names, samples, fmt=["16"] * len(names), write_dir=str(folder))
    header = folder / f"{stem}.hea"
    text = header.read_text().replace(" II\n", f" {ecg}\n")
    header.unlink()
    (folder / f"{name}.hea").write_text(text)
    return folder / f"{name}.hea"


def call(capsys, *arguments):
    """As `run_cli`, without the cost of a new process."""
    status = main([str(argument) for argument in arguments])
    return CompletedProcess(arguments, status, *capsys.readouterr())
