"""One short recording, and plain exports of it, for the tests of the table reader."""

from datetime import datetime, timedelta
from functools import cache

from pyalarm.frontend import to_frames
from pyalarm.sources.synthetic import Scene


@cache
def _made(fs, duration):
    return Scene(duration=duration).signals(fs)


def rounded(fs=250, duration=12):
    return {key: x.round(3) for key, x in _made(fs, duration).items()}


SIGNALS = rounded()
FRAMES = to_frames(250, **SIGNALS)
MIDNIGHT = datetime(2024, 2, 1, 23, 59, 55)


def export(time="{:.3f}".format, heading="time", signals=SIGNALS, fs=250):
    rows = [[heading, "II", "V", "ABP", "PLETH"]]
    for index, values in enumerate(zip(*signals.values(), strict=True)):
        rows.append([time and time(index / fs), *("" if x != x else f"{x:.9g}" for x in values)])
    return "".join(",".join(row[0 if time else 1 :]) + "\n" for row in rows)


def stamp(form):
    return lambda seconds: (MIDNIGHT + timedelta(seconds=seconds)).strftime(form)


CLEAN, UNTIMED = export(), export(None)
HEADINGS, BODY = CLEAN.split("\n", 1)


def each_line(change, content=CLEAN):
    return "".join(change(line) + "\n" for line in content.splitlines())


def with_line(number, text, content=CLEAN):
    lines = content.split("\n")
    lines[number - 1] = text
    return "\n".join(lines)
