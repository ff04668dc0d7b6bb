"""Exports as programs write them. pandas and NumPy write theirs; the rest are written alike."""

import io

import numpy as np
import pandas as pd
import pytest
from exports import BODY, CLEAN, FRAMES, MIDNIGHT, SIGNALS, rounded, stamp

from pyalarm.errors import InputError
from pyalarm.frontend import to_frames

NAMES, UNITS = ["II", "V", "ABP", "PLETH"], ["mV", "mV", "mmHg", "NU"]
TIMES = np.arange(3000) / 250
VALUES = np.column_stack(list(SIGNALS.values()))


def lines(time, delimiter="\t", values=VALUES, form="{:g}", fs=250):
    cells = ([form.format(x).replace("nan", "") for x in row] for row in values.tolist())
    rows = ([time(n / fs), *row] if time else row for n, row in enumerate(cells))
    return "".join(delimiter.join(row) + "\n" for row in rows)


def labchart(rows, start=0.0, fs=250, form="StartOfBlock", dates="", ranges=None, more=""):
    ranges = ranges or "2.000 mV\t2.000 mV\t250.0 mmHg\t10.000 V"
    return (
        f"Interval=\t{1 / fs:g} s\nExcelDateTime=\t{45323.5 + start / 86400:.16e}\t01/02/24 12:00\n"
        f"TimeFormat=\t{form}\nDateFormat=\t{dates}\nChannelTitle=\tII\tV\tABP\tPLETH\n"
        f"Range=\t{ranges}\n{more}{rows}"
    )


SECONDS = lines("{:g}".format)
CONVERTED = "UnitName=\t*\t*\tmmHg\t*\nTopValue=\t*\t*\t250.0\t*\nBottomValue=\t*\t*\t0.00\t*\n"
LABCHART = {
    "plain": labchart(SECONDS),
    "a selection": labchart(lines(lambda t: f"{432 + t:g}")),
    "no time": labchart(lines(None)),
    "converted": labchart(SECONDS, ranges="2.000 mV\t2.000 mV\t10.000 V\t5 V", more=CONVERTED),
    "microvolts": labchart(
        lines("{:g}".format, values=VALUES * [1000, 1, 1, 1]),
        ranges="2000 µV\t2.000 mV\t250 mmHg\t5 V",
    ).encode("cp1252"),
    "comments": labchart(SECONDS.replace("\n4.004", "\t#* dose 2 \t#1 5\n4.004")),
    "comment, no time": labchart(lines(None).replace("\n", "\t#* start\n", 1)),
    "time of day": labchart(lines(stamp("%I:%M:%S.%f %p")), form="TimeOfDay"),
    "seconds of the day": labchart(lines(lambda t: f"{(86395 + t) % 86400:.3f}"), form="TimeOfDay"),
    "date": labchart(lines(lambda t: f"{t:g}\t2/1/2024"), dates="M/d/yyyy"),
    "date and clock": labchart(lines(stamp("%H:%M:%S.%f\t%m/%d/%Y")), dates="M/d/yyyy"),
    "decimal commas": labchart(SECONDS).replace(".", ",").replace("\n", "\r\n"),
    "saved as csv": labchart(SECONDS).replace("\t", ","),
    "event column": labchart(SECONDS.replace("\n", "\t0\n")),
}


def acqknowledge(scale="", delimiter="\t", count="3000", end="", values=VALUES, counts=None):
    described = ["ECG - ECG100C", "mV", "V", "mV", "Blood Pressure", "mmHg", "PPG100C", "Volts"]
    per = {"min": 1 / 60, "sec": 1, "milliSec": 1000}.get(scale)
    labels = [scale] * bool(scale) + ["CH1", "CH2", "CH5", "CH40"]
    counts = [""] * bool(scale) + (counts or [count] * 4)
    rows = [delimiter.join(cells) + "\n" for cells in (labels, counts) if cells[-1]]
    rows.append(lines(per and (lambda t: f"{t * per:G}"), delimiter, values))
    titles = [r"C:\data\bed 4.acq", "4 msec/sample", "4 channels", *described, ""]
    return "\n".join(titles) + "".join(rows).replace("\n", end + "\n")


ACQKNOWLEDGE = {
    "plain": acqknowledge(),
    "no counts": acqknowledge(count=""),
    "minutes": acqknowledge("min", end="\t"),
    "milliseconds": acqknowledge("milliSec"),
    "student lab": acqknowledge("sec", ",", "3000 samples", ","),
    "decimal commas": acqknowledge("sec").replace(".", ","),
}


def rdsamp(heading, unit, time, commas=False):
    if commas:
        above = [[f"'{x}'" for x in row] for row in ([heading, *NAMES], [unit, *UNITS])]
        return "".join(",".join(row) + "\n" for row in above) + lines(time, ",", form="{:.3f}")
    above = [[heading, *NAMES], [f"({unit})", *(f"({each})" for each in UNITS)]]
    rows = lines(lambda t: time(t).rjust(15), form="{:7.3f}")
    return "".join("\t".join(x.rjust(7) for x in row) + "\n" for row in above) + rows


def dated(t):
    return stamp("[%H:%M:%S.%f %d/%m/%Y]")(t).replace("000 ", " ")


DATED = rdsamp("      Time      Date    ", "hh:mm:ss.mmm dd/mm/yyyy", dated)
RDSAMP = {
    "-ps": rdsamp("   Elapsed time", "seconds", "{:.3f}".format),
    "-pm": rdsamp("   Elapsed time", "minutes", lambda t: f"{t / 60:.5f}"),
    "-ph": rdsamp("   Elapsed time", "hours", lambda t: f"{t / 3600:.7f}"),
    "-pe": rdsamp(
        "Elapsed time", "hh:mm:ss.mmm", lambda t: "{:.0f}:{:06.3f}".format(*divmod(t + 595, 60))
    ),
    "-pS": rdsamp("sample interval", "0.004 sec", lambda t: f"{250 * t:.0f}"),
    "-pd": DATED,
    "-pd, copied from a terminal": DATED.expandtabs(),
    "-ps, copied": rdsamp("   Elapsed time", "seconds", "{:.3f}".format).expandtabs(),
    "-pd -c": rdsamp("Time and date", "hh:mm:ss.mmm dd/mm/yyyy", lambda t: f"'{dated(t)}'", True),
    "-pS -c": rdsamp("sample interval", "0.004 sec", lambda t: f"{250 * t:.0f}", True),
}

TABLE = pd.DataFrame(VALUES, columns=NAMES)
TIMED = TABLE.set_index(pd.Index(TIMES, name="time"))
STAMPS = pd.date_range(MIDNIGHT, periods=3000, freq="4ms")


def levels(table, *rows, names=None):
    return table.set_axis(pd.MultiIndex.from_arrays(rows, names=names), axis=1)


MICRO = TIMED * [1000, 1, 1, 1]
PANDAS = {
    "row numbers": lambda: TIMED.reset_index().to_csv(),
    "saved twice": lambda: pd.read_csv(io.StringIO(TIMED.reset_index().to_csv())).to_csv(),
    "unnamed, saved twice": lambda: pd.read_csv(
        io.StringIO(TABLE.set_index(TIMES).to_csv())
    ).to_csv(),
    "no label": lambda: TIMED.to_csv(index_label=False),
    "row names, as in R": lambda: TIMED.reset_index().to_csv(sep=" ", index_label=False, quoting=2),
    "zone": lambda: TABLE.set_index(STAMPS.tz_localize("Asia/Seoul")).to_csv(),
    "durations": lambda: TABLE.set_index(STAMPS - STAMPS[0]).to_csv(),
    "two indexes": lambda: (
        TIMED.assign(bed="ICU 4").set_index("bed", append=True).swaplevel().to_csv()
    ),
    "european": lambda: TIMED.to_csv(sep=";", decimal=",", quoting=1),
    "names, units": lambda: levels(MICRO, NAMES, ["uV", *UNITS[1:]]).to_csv(),
    "units, names": lambda: levels(MICRO, ["uV", *UNITS[1:]], NAMES, names=["unit", "x"]).to_csv(),
    "three levels": lambda: levels(MICRO, ["bed"] * 4, NAMES, ["uV", *UNITS[1:]]).to_csv(),
    "levels, no index name": lambda: levels(
        TABLE.set_index(TIMES), NAMES, UNITS, names=["signal", "unit"]
    ).to_csv(),
    "levels, in ms": lambda: levels(
        TABLE.set_index(pd.Index(np.arange(3000) * 4, name="t (ms)")), NAMES, UNITS
    ).to_csv(),
    "pairs": lambda: MICRO.set_axis(
        [*zip(NAMES, ["uV", *UNITS[1:]], strict=True)], axis=1
    ).to_csv(),
    "to_string": lambda: TIMED.to_string(),
    "to_string, stamps": lambda: TABLE.set_index(STAMPS).to_string(),
}


def savetxt(header, values=None, **options):
    file = io.StringIO()
    np.savetxt(
        file,
        np.column_stack([TIMES, VALUES]) if values is None else values,
        header=header,
        **options,
    )
    return file.getvalue()


NUMPY = {
    "defaults": lambda: savetxt("t II V ABP PLETH"),
    "commas above spaces": lambda: savetxt("t, II, V, ABP, PLETH", fmt="%8.3f"),
    "spaces above commas": lambda: savetxt("t II V ABP PLETH", fmt="%g", delimiter=","),
    "units": lambda: savetxt("time (s) ECG II (mV) V [mV] ABP mm Hg PLETH", fmt="%g"),
    "remarks": lambda: savetxt(
        "ECG of bed 4\nt II V ABP PLETH\ns mV mV mmHg -\nby me", fmt="%g", footer="end"
    ),
    "percent": lambda: savetxt("t\tII\tV\tABP\tPLETH", fmt="%g", delimiter="\t", comments="% "),
    "rate": lambda: savetxt("fs = 250 Hz\nII V ABP PLETH", VALUES, fmt="%g"),
    "rate below": lambda: savetxt("II V ABP PLETH\nfs = 250\nbed 4", VALUES, fmt="%g"),
    "numbers below": lambda: savetxt("t II V ABP PLETH\nbed 4 of 12", fmt="%g", comments="// "),
    "numbers below commas": lambda: savetxt(
        "t,II,V,ABP,PLETH\ngain,1,1,1,1", fmt="%g", delimiter=",", comments="% "
    ),
}

PROGRAMS = {"LabChart": LABCHART, "AcqKnowledge": ACQKNOWLEDGE, "rdsamp": RDSAMP}
PROGRAMS |= {"pandas": PANDAS, "NumPy": NUMPY}


@pytest.mark.parametrize(("program", "form"), [(p, f) for p in PROGRAMS for f in PROGRAMS[p]])
def test_each_export_gives_the_clean_frames(read, program, form):
    content = PROGRAMS[program][form]
    assert np.array_equal(read(content() if callable(content) else content), FRAMES)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("time", ["{:g}".format, None], ids=["times", "none"])
def test_labchart_blocks_stand_where_their_headers_say(read, time, encoding):
    first, second = (lines(time, values=VALUES[part]) for part in (np.s_[:1000], np.s_[1750:]))
    signals = rounded()
    for samples in signals.values():
        samples[1000:1750] = np.nan
    content = labchart(first) + labchart(second, start=7)
    assert np.array_equal(read(content.encode(encoding)), to_frames(250, **signals))


def test_labchart_blocks_that_do_not_say_where_they_stand(read):
    content = "".join(labchart(lines("{:g}".format, values=half)) for half in np.split(VALUES, 2))
    with pytest.raises(InputError, match=r"2 blocks.*--time none"):
        read(content)
    assert np.array_equal(read(content, time="none"), FRAMES)


def test_labchart_blocks_at_two_rates(read):
    slower = np.column_stack(list(rounded(100).values()))[700:]
    second = labchart(lines("{:g}".format, values=slower, fs=100), start=7, fs=100)
    frames = read(labchart(lines("{:g}".format, values=VALUES[:1000])) + second)
    assert np.array_equal(frames[:500], FRAMES[:500])
    assert not frames[510:875].any()
    assert np.array_equal(frames[900:, 2], to_frames(100, **rounded(100))[900:, 2])


def test_acqknowledge_channels_answer_to_their_labels(read):
    chosen = {"ecg1": "CH1", "ecg2": "CH2", "abp": "CH5", "ppg": "ch40"}
    assert np.array_equal(read(acqknowledge(), channels=chosen), FRAMES)
    from_labels = acqknowledge().split("Volts\n")[1]
    assert np.array_equal(read(from_labels, channels=chosen, fs=250), FRAMES)


def test_an_acqknowledge_channel_at_half_the_rate(read):
    values = VALUES.copy()
    values[:, 2] = np.append(rounded(125)["abp"], np.full(1500, np.nan))
    frames = read(acqknowledge(values=values, counts=["3000", "3000", "1500", "3000"]))
    assert np.array_equal(frames[:, 2], to_frames(125, **rounded(125))[:, 2])
    assert np.array_equal(frames[:, :2], FRAMES[:, :2])


def test_columns_without_names(read):
    assert np.array_equal(read("bed 4\n" + BODY, columns=["t", *NAMES]), FRAMES)
    assert np.array_equal(read(CLEAN.replace("ABP", "P1"), columns=["t", *NAMES]), FRAMES)
    with pytest.raises(InputError, match="gives 4 names, but it has 5 columns"):
        read(BODY, columns=NAMES)
    chosen = dict(zip(SIGNALS, "0123", strict=True))
    assert np.array_equal(read(pd.DataFrame(VALUES).to_csv(), channels=chosen, fs=250), FRAMES)
