"""One recording, written in any mix of layouts, gives the same frames."""

import random
from datetime import timedelta

import numpy as np
import pytest
from exports import MIDNIGHT, rounded

from pyalarm.frontend import to_frames
from pyalarm.sources.table import stream

NAMES = {
    "ecg1": ["II", "ECG II", "SNUADC/ECG_II", "Lead II"],
    "abp": ["ABP", "ART", "Arterial Pressure"],
    "ppg": ["PLETH", "PPG"],
}
UNITS = {"ecg1": {"mV": 1, "µV": 1000}, "abp": {"mmHg": 1, "mm Hg": 1}, "ppg": {"NU": 1}}
BLANKS = ["", "NaN", "nan", "NA", "-nan(ind)", "-1.#IND00", "#N/A", "null"]
TITLES = ["Export of bed 4", "Patient: 0042", "Lead,II", "2024-02-01 23:59:55", "3", "", "# ECG"]
PACKET = 25  # samples


def stamps(form):
    return lambda t: (MIDNIGHT + timedelta(seconds=round(t, 6))).strftime(form)


def clocks(fs, choose):
    """Return each kind of time column: its name, its unit, and a cell for a time."""
    delays = [choose.uniform(0, 0.015) for _ in range(12 * fs // PACKET + 1)]

    def arrival(t):
        packet = round(t * fs) // PACKET
        return stamps("%d-%m-%Y %H:%M:%S.%f")(packet * PACKET / fs + delays[packet])

    return [
        ("time", "s", "{:.3f}".format),
        ("Time", "s", lambda t: f"{t + 432:.2f}"),
        ("t", "ms", lambda t: f"{1000 * t:.0f}"),
        ("Elapsed time", "minutes", lambda t: f"{t / 60:.6f}"),
        ("timestamp", "", lambda t: f"{t + 1.7e9:.4f}"),
        ("timestamp", "", lambda t: str(round(t * 1e9) + 17 * 10**17)),
        ("datetime", "", stamps("%Y-%m-%dT%H:%M:%S.%f+01:00")),
        ("Time", "", stamps("[%H:%M:%S.%f %d/%m/%Y]")),
        ("time", "", arrival),
        None,
        None,
    ]


def write(seed):
    """Return an export, the options that it needs, and its frames."""
    choose = random.Random(seed)
    fs = choose.choice([100, 125, 250])
    delimiter = choose.choice(",,;\t\t| ")
    spaced = delimiter == " "
    signals = {key: rounded(fs)[key] for key in choose.sample([*NAMES], choose.randint(1, 3))}
    clock = choose.choice(clocks(fs, choose))

    # Whole rows are lost at the start or in the middle, and one signal loses some more.
    start = choose.choice([0, 16, 20]) * PACKET
    gap = range(start, start + choose.choice([0, 4, 12]) * PACKET)
    for samples in signals.values():
        samples[gap] = np.nan
    next(iter(signals.values()))[900 : 900 + choose.choice([0, 1, 90])] = np.nan
    blank = choose.choice(BLANKS[1:] if spaced else BLANKS)
    mark = choose.choice(".," if delimiter in ";\t" else ".")
    number = choose.choice(["{:g}", "{:.3f}", "{:.6e}"])

    columns = []  # name, unit and cells
    for key, samples in signals.items():
        unit, factor = choose.choice([*UNITS[key].items()])
        cells = [number.format(x).replace(".", mark) if x == x else blank for x in samples * factor]
        columns.append((choose.choice(NAMES[key]), unit, cells))
    for name, unit, cell in choose.sample(
        [("HR", "bpm", "77"), ("ECG_HR", "bpm", "77"), ("note", "", "ok")], choose.randint(0, 2)
    ):
        columns.insert(choose.randint(0, len(columns)), (name, unit, [cell] * 12 * fs))
    if clock:
        times = [clock[2](n / fs).replace(".", mark) for n in range(12 * fs)]
        columns.insert(0, (*clock[:2], times))
    names, units, cells = (list(each) for each in zip(*columns, strict=True))
    rows = [list(row) for row in zip(*cells, strict=True)]
    if clock and start and choose.random() < 0.5:
        del rows[gap.start : gap.stop]

    if spaced:
        names, units = ([x.replace(" ", "_") for x in each] for each in (names, units))
    beside = choose.choice(["{} ({})", "{} [{}]", "{}_{}", "{} {}"])
    above = [[beside.format(n, u) if u else n for n, u in zip(names, units, strict=True)]]
    if (style := choose.randrange(3)) and len(names) > 1:
        above = [names, [unit or "-" for unit in units]]
        if style == 2 and clock and not spaced:
            index = f"{names[0]} ({units[0]})" if units[0] else names[0]
            above = [["signal", *names[1:]], ["unit", *units[1:]], [index] + [""] * len(names[1:])]
    quote = '"' if not spaced and choose.random() < 0.2 else ""
    joint = quote + delimiter + (" " if choose.random() < 0.2 and not quote else "") + quote
    end = delimiter if choose.random() < 0.2 and len(names) > 1 else ""
    prefix = "# " if not quote and choose.random() < 0.2 else ""
    lines = choose.sample(TITLES, choose.choice([0, 0, 1, 3]))
    lines += [prefix + quote + joint.join(row) + quote + end for row in above]
    lines += [quote + joint.join(row) + quote + end for row in rows]
    ending = choose.choice(["\n", "\n", "\r\n", "\r"])
    content = ending.join(lines) + choose.choice(["", ending, ending * 2])
    encoding = choose.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16"])
    options = {"fs": fs} if not clock or choose.random() < 0.3 else {}
    return content.encode(encoding), options, to_frames(fs, **signals)


@pytest.mark.parametrize(
    "seed", [*range(20), *(pytest.param(n, marks=pytest.mark.sweep) for n in range(20, 250))]
)
def test_any_mix_of_layouts(read, monkeypatch, seed):
    monkeypatch.setattr(stream, "PIECE", [20_000, 1 << 20][seed % 2])
    content, options, frames = write(seed)
    assert np.array_equal(read(content, **options), frames)
