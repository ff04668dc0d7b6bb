"""`pyalarm judge` on a long CSV file. PYALARM_BENCH_HOURS sets its length; the default is 0.4."""

import os

import numpy as np
import pandas as pd
import pytest

from pyalarm.cli import main
from pyalarm.sources.synthetic import Scene

FS, STRETCH = 250, 360  # Hz; and seconds that repeat, with an alarm at their end
STRETCHES = max(round(float(os.environ.get("PYALARM_BENCH_HOURS", "0.4")) * 3600 / STRETCH), 1)
GROUP = f"{STRETCHES * STRETCH / 3600:g} hours of four signals at {FS} Hz in a CSV file"
TICK = np.timedelta64(1000 // FS, "ms")
START = np.datetime64("2024-02-01T08:00:00.000")
TIMES = {
    "seconds": lambda rows: [f"{time:.3f}," for time in (rows / FS).tolist()],
    "timestamps": lambda rows: [f"{x}," for x in np.datetime_as_string(START + rows * TICK)],
    "untimed": lambda rows: [""] * len(rows),
}


@pytest.fixture(scope="module", params=TIMES)
def export(request, tmp_path_factory):
    signals = np.column_stack(list(Scene(duration=STRETCH).signals(FS).values()))
    body = [",".join(f"{x:.3f}" for x in row) + "\n" for row in signals.tolist()]
    path = tmp_path_factory.mktemp("table") / f"{request.param}.csv"
    with path.open("w") as file:
        file.write(("" if request.param == "untimed" else "time,") + "II,V,ABP,PLETH\n")
        for n in range(STRETCHES):
            times = TIMES[request.param](n * len(body) + np.arange(len(body)))
            file.writelines(map(str.__add__, times, body, strict=False))
    alarms = (f"{path.stem},{(n + 1) * STRETCH - 1},asystole\n" for n in range(STRETCHES))
    path.with_name("alarms.csv").write_text("record,time,type\n" + "".join(alarms))
    yield path
    path.unlink()


def test_judge_a_table(timed, export, capsys):
    timed.group = GROUP
    command = ["judge", str(export), "--alarms", str(export.with_name("alarms.csv"))]
    command += ["--method", "aboukhalil", *(["--fs", str(FS)] if export.stem == "untimed" else [])]
    assert timed.pedantic(main, [command], rounds=3) == 0
    assert capsys.readouterr().out.count("asystole at") >= STRETCHES


def test_pandas_alone(timed, export):
    """One pass that only parses, for comparison."""
    timed.group = GROUP

    def count_rows():
        with pd.read_csv(export, chunksize=1 << 16) as chunks:
            return sum(map(len, chunks))

    assert timed.pedantic(count_rows, rounds=3) == STRETCHES * STRETCH * FS
