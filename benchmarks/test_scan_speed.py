"""`pyalarm scan` on a long WFDB record. PYALARM_BENCH_HOURS sets its length; the default is 0.4."""

import os

import numpy as np

from pyalarm.cli import main
from pyalarm.sources.synthetic import Episode, Rhythm, Scene

FS, STRETCH = 250, 360  # Hz; and seconds that repeat, with a run of VT in them
STRETCHES = max(round(float(os.environ.get("PYALARM_BENCH_HOURS", "0.4")) * 3600 / STRETCH), 1)
SIGNALS = {"II": (1000, "mV"), "V": (1000, "mV"), "ABP": (100, "mmHg"), "PLETH": (1000, "NU")}


def test_scan_a_record(timed, tmp_path, capsys):
    timed.group = f"{STRETCHES * STRETCH / 3600:g} hours of four signals at {FS} Hz, scanned"
    run = (
        Episode(0, Rhythm.SINUS),
        Episode(200, Rhythm.VENTRICULAR, 170),
        Episode(210, Rhythm.SINUS),
    )
    signals = np.column_stack(list(Scene(run, duration=STRETCH).signals(FS).values()))
    counts = np.rint(signals * [gain for gain, _ in SIGNALS.values()]).astype("<i2")
    with (tmp_path / "day.dat").open("wb") as file:
        file.writelines([counts.tobytes()] * STRETCHES)
    lines = [
        f"day.dat 16 {gain}/{unit} 16 0 0 0 0 {name}" for name, (gain, unit) in SIGNALS.items()
    ]
    (tmp_path / "day.hea").write_text("\n".join([f"day 4 {FS} {len(counts) * STRETCHES}", *lines]))
    assert timed.pedantic(main, [["scan", str(tmp_path / "day"), "--json"]], rounds=1) == 0
    assert capsys.readouterr().out.count('"vtach"') == STRETCHES
