import numpy as np
import pytest
from exports import (
    BODY,
    CLEAN,
    FRAMES,
    HEADINGS,
    SIGNALS,
    UNTIMED,
    each_line,
    export,
    rounded,
    stamp,
    with_line,
)

from pyalarm import InputError, ReadOptions, open_record
from pyalarm.frontend import to_frames
from pyalarm.sources.table.rates import stated_rate

SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": ("Réanimation\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted commas": each_line(lambda x: '"' + x.replace(",", '","').replace(".", ",") + '"'),
    "true minus": CLEAN.replace("-", "\u2212"),
    "titles": "ECG export, bed 3\nLead,II\nRate,250\n\n" + CLEAN,
    "padded title": "Ward 3,,,,\n,,,,\n" + CLEAN,
    "two heading rows": ",Values,,,\n" + CLEAN,
    "dashes for units": f"{HEADINGS}\n-,-,-,-,-\n{BODY}",
    "wide brackets": f"time,II\uff08mV\uff09,V,ABP,PLETH\n{BODY}",
    "remark": CLEAN.replace("\n5.000,", "\n# turned, then washed\n5.000,"),
    "quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "unit row": f"{HEADINGS}\ns,mV,mV,mmHg,\n{BODY}",
    "rdsamp": f"'Elapsed time','II','V','ABP','PLETH'\n'seconds','mV','mV','mmHg','NU'\n{BODY}",
    "units in headings": f"Time (s),ECG II [mV],ECG V,ART_mmHg,Pleth (a.u.)\n{BODY}",
    "numpy heading": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n4.", "\n\n,,,,\n4.") + "\n,,,,\n",
    "repeated headings": CLEAN.replace("\n5.000,", f"\n{HEADINGS}\n5.000,"),
    "trailing delimiter": each_line(lambda line: line + ","),
    "notes": f"{HEADINGS},note\n" + each_line(lambda line: line + ',"turned, ok"', BODY),
    "milliseconds": export(lambda t: f"{1000 * t:.0f}", "time_ms"),
    "late start": export(lambda t: f"{t + 5000:.3f}"),
    "unix": export(lambda t: f"{t + 1.7e9:.3f}", "timestamp"),
    "unix ms": export(lambda t: f"{1000 * t + 1.7e12:.0f}", "timestamp"),
    "iso": export(stamp("%Y-%m-%dT%H:%M:%S.%fZ")),
    "zone": export(stamp("%Y-%m-%d %H:%M:%S.%f+01:00")),
    "clock": export(stamp("%H:%M:%S.%f")),
    "minutes": export(stamp("%M:%S.%f")),
    "day first": export(stamp("%d.%m.%Y %H:%M:%S.%f")),
    "month first": export(stamp("%m/%d/%Y %I:%M:%S.%f %p")),
    "date after": export(stamp("[%H:%M:%S.%f %d/%m/%Y]")),
    "pandas index": export(heading=""),
    "pandas durations": export(lambda t: f"0 days 00:00:{t:09.6f}".removesuffix(".000000"), ""),
    "colon before ms": export(lambda t: stamp("%H:%M:%S:%f")(t)[:-3]),
    "compact": export(stamp("%Y%m%d%H%M%S.%f")),
    "named zone": export(stamp("%a %b %d %Y %H:%M:%S.%f CET")),
    "spreadsheet days": export(lambda t: f"{45323.99 + t / 86400:.11f}"),
    "thousands": export(lambda t: f'"{t + 995:,.3f}"'),
    "other language": export(heading="Tijd (s)"),
    "blank line after each": CLEAN.replace("\n", "\r\r\n"),
    "temperature": "T," + each_line(lambda line: "37.1," + line)[5:],
    "settings above": "ch,gain,zero,low,high\n" + "1,200,0,0.5,40\n" * 4 + CLEAN,
    "settings below": f"{HEADINGS}\nGain,1,1,1,1\nUnit,mV,mV,mmHg,NU\n[Data]\n{BODY}",
    "counts below": f"{HEADINGS}\n,3000,3000,3000,3000\n{BODY}",
    "signals listed above": "Signals:,PLETH,ABP,V,II\n" + CLEAN,
    "tabs that line up": HEADINGS.replace(",", "\t\t") + "\n" + BODY.replace(",", "\t"),
    "occasional note": HEADINGS + ",note\n" + BODY.replace("\n5.004", ",turned 2\n5.004"),
    "MATLAB durations": export("{:g} sec".format),
    "date apart": export(stamp("%d-%b-%y,%H:%M:%S.%f"), "Date,Time"),
}


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_clean_frames(read, form):
    assert np.array_equal(read(SAME[form]), FRAMES)


@pytest.mark.parametrize(
    "content",
    [
        UNTIMED,
        UNTIMED.replace("\n", "\n-,-,-,-\n", 1),
        UNTIMED.replace("\n", "\n\n") + ",,,\n",
        export(lambda t: f"{250 * t:.0f}", "sample"),
        export(lambda t: f"{1000 * t:.0f}"),
        export(stamp("%H:%M:%S")),
        CLEAN,
        export(stamp("%m/%d/%Y %H:%M")),
        UNTIMED.replace("\n", "\n3000,3000,3000,3000\n", 1),
    ],
    ids=[
        "no time",
        "dashes",
        "empty lines",
        "index",
        "ms",
        "whole seconds",
        "agreeing",
        "minutes",
        "counts",
    ],
)
def test_with_a_stated_rate(read, content):
    assert np.array_equal(read(content, fs=250), FRAMES)


@pytest.mark.parametrize(("fs", "decimals"), [(360, 3), (128, 3), (62.5, 3), (249.89, 6), (750, 3)])
def test_rounded_times_give_the_true_rate(read, fs, decimals):
    content = export(lambda t: f"{t:.{decimals}f}", signals=rounded(fs), fs=fs)
    assert np.array_equal(read(content), to_frames(fs, **rounded(fs)))


BLANKS = r"NaN NA - #N/A -nan(ind) 1.#QNAN -1.#IND00 <NA> \N . --- #DIV/0! #NV None -9999 -32768"


@pytest.mark.parametrize("blank", ["", *BLANKS.split()])
def test_empty_cells_are_missing_samples(read, blank):
    signals = rounded()
    signals["ecg1"][:9] = signals["ecg2"][1500:2600] = signals["abp"][2000] = np.nan
    content = export(signals=signals).replace(",,", f",{blank},").replace(",,", f",{blank},")
    assert np.array_equal(read(content), to_frames(250, **signals))


def test_rows_that_are_left_out_are_a_gap(read):
    signals, lines = rounded(), CLEAN.splitlines(keepends=True)
    for samples in signals.values():
        samples[700] = samples[1000:2000] = np.nan
    del lines[1001:2001], lines[701]
    assert np.array_equal(read("".join(lines)), to_frames(250, **signals))


def test_a_slower_column(read, opened):
    signals = rounded()
    signals["abp"][1::2] = np.nan
    assert np.abs(read(export(signals=signals)).astype(int) - FRAMES).max() <= 2
    signals["abp"][np.arange(3000) % 50 > 0] = np.nan
    numbers = export(signals=signals)
    assert "ABP is left out: it has 5 values a second" in opened(numbers).warnings[0]
    assert np.array_equal(read(numbers), read(CLEAN, channels={"abp": "none"}))
    with pytest.raises(InputError, match=r"rate of ABP must be from 50.*not 5"):
        read(numbers, channels={"abp": "ABP"})


@pytest.mark.parametrize(
    ("slot", "name", "factor", "unit", "cause"),
    [
        ("ecg1", "II", 1000, "µV", "raw counts or a smaller unit"),
        ("ecg1", "II", 0.001, "V", "looks like V"),
        ("abp", "ABP", 1 / 7.50062, "kPa", "may be in kPa"),
    ],
)
def test_another_unit_must_be_stated(read, slot, name, factor, unit, cause):
    content = export(signals=SIGNALS | {slot: SIGNALS[slot] * factor})
    with pytest.raises(InputError, match=f"{cause}.*--unit {name}="):
        read(content)
    by_flag = read(content, units={name: unit})
    assert np.abs(by_flag.astype(int) - FRAMES).max() <= 1
    assert np.array_equal(read(content.replace(name, f"{name} ({unit})").encode("cp1252")), by_flag)


@pytest.mark.parametrize(("slot", "gain"), [("ecg1", 200), ("ecg2", 29), ("abp", 16)])
def test_raw_counts_are_caught(read, slot, gain):
    content = export(signals=SIGNALS | {slot: np.rint(SIGNALS[slot] * gain + 1024)})
    with pytest.raises(InputError, match="raw counts"):
        read(content.replace("\n", "\ns,mV,mV,mmHg,NU\n", 1))
    name, unit = {"ecg1": ("II", "mV"), "ecg2": ("V", "mV"), "abp": ("ABP", "mmHg")}[slot]
    frames = read(content, units={name: f"{gain}(1024)/{unit}"})
    assert np.abs(frames.astype(int) - FRAMES).max() <= 1


def test_a_signal_that_is_refused_can_be_left_out_as_advised(read):
    content = export(signals=SIGNALS | {"ecg1": SIGNALS["ecg1"] * 1000}).replace(",V,", ",RESP,")
    with pytest.raises(InputError, match="--channel ecg1=none"):
        read(content)
    frames = read(content, channels={"ecg1": "none"})
    assert not frames[:, :2].any()
    assert np.array_equal(frames[:, 2:], FRAMES[:, 2:])


def test_a_unit_must_reach_its_signal(read):
    for name in ("ABPP", "ART"):
        with pytest.raises(InputError, match=f"--unit {name}=kPa names no signal.*II, V, ABP"):
            read(CLEAN, units={name: "kPa"})
    assert np.array_equal(read(CLEAN, units={"PAP": "kPa"}), FRAMES)


def test_unknown_columns_can_be_chosen(read):
    content = f"time,a1,a2,a3,a4\n{BODY}"
    with pytest.raises(InputError, match="it has a1, a2, a3, a4"):
        read(content)
    chosen = dict(zip(SIGNALS, ("a1", "a2", "a3", "a4"), strict=True))
    assert np.array_equal(read(content, channels=chosen), FRAMES)


def slowing(t):
    return f"{t + 0.2 * max(t - 6, 0):.4f}"


REFUSED = {
    "the file is empty": "",
    "too few samples": HEADINGS,
    "names the columns.*--columns": BODY,
    "6 names for rows of 5 cells.*--columns": "Date," + CLEAN,
    "line 1502: the time goes backwards": with_line(1502, "\n".join(CLEAN.split("\n")[1490:1502])),
    "'1,082' .* thousands": "time;PLETH\n" + "0;987\n1;1,082\n" * 9,
    "a table of alarms": "record,time,type\na,1,vt\n",
    "workbook": b"PK\3\4" + bytes(99),
    "not a text file": bytes(999),
    "no time column.*--fs": UNTIMED,
    "steps by 4.*--unit time=ms": export(lambda t: f"{1000 * t:.0f}"),
    "rate of II must be from 50": export(lambda t: f"{10 * t:.2f}"),
    "do not keep to one rate": export(slowing),
    "line 2: it has 10 cells for 5 columns: decimal commas": CLEAN.replace(".", ","),
    "line 2502: 'off' in the column V": with_line(2502, "10.000,0,off,80,0"),
    "line 2502: the time goes backwards.*--time none": with_line(2502, "3.000,0,0,80,0"),
    "line 2502: '#REF!' in the column time": with_line(2502, "#REF!,0,0,80,0"),
    "line 2502: the time 'noon'": with_line(2502, "noon,0,0,80,0", SAME["clock"]),
    "line 2502 opens a quote": with_line(2502, '10.000,"0,0,80,0'),
    "line 2502: it has 3 cells.*cut short": with_line(2502, "10.000,0,0"),
    "line 2502: .*thousands": with_line(2502, "10.000;0;0;80;1,234", CLEAN.replace(",", ";")),
    "span 11574 days": with_line(3001, "1e9,0,0,80,0"),
    "either way round": export(stamp("%d/%m/%Y %H:%M:%S.%f")).replace("02/02/2024", "03/05/2024"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_wrong_or_ambiguous_is_named(read, cause):
    with pytest.raises(InputError, match=f"bed 3.csv: .*{cause}"):
        read(REFUSED[cause])


def test_a_stated_rate_must_agree_with_the_times(read):
    with pytest.raises(InputError, match=r"--fs says 125 Hz.*gives 250 Hz"):
        read(CLEAN, fs=125)


@pytest.mark.parametrize("end", ["12.000,0.1", "End of data", "Total,3000,,,\nMean,0,0,80,0"])
def test_a_last_line_that_is_no_row_loses_nothing(read, end):
    assert np.array_equal(read(CLEAN + end), FRAMES)


def test_a_broken_end_is_reported(opened):
    [warning] = opened(CLEAN + "12.000,0.1").warnings
    assert "line 3002: it has 2 cells" in warning


def test_an_empty_column_gives_way_to_a_spare(read):
    content = f"{HEADINGS.replace('ABP', 'ART')},ABP\n" + each_line(lambda x: x + ",", BODY)
    assert np.array_equal(read(content), FRAMES)


@pytest.mark.parametrize(
    ("title", "rate"),
    [
        ("Sample rate,250,250,250", 250),
        ("Sampling frequency [Hz];62,5;;", 62.5),
        ("# fs=0.5 kHz", 500),
        ("Interval=\t0,002778 s", 360),
        ("7.8125 msec/sample", 128),
        ("250 Hz,250 Hz", 250),
        ("Sample rate,250,125", None),
        ("Sample rate: 1,000 Hz", None),
        ("Rate: 72", None),
        ("Notch,50 Hz", None),
    ],
)
def test_a_rate_among_the_titles(title, rate):
    assert stated_rate(["bed 4", title]) == rate


@pytest.mark.parametrize(
    ("name", "slot", "form"),
    [("II", "ecg1", "%.2f"), ("II", "ecg1", "%.1f"), ("ABP", "abp", "%.2f")],
)
def test_a_decimal_comma_is_not_taken_for_a_further_column(tmp_path, name, slot, form):
    values = [(form % each).replace(".", ",") for each in SIGNALS[slot]]
    rows = "".join(f"{n / 250},{value}\n" for n, value in enumerate(values))
    (path := tmp_path / "bed.csv").write_text(f"time,{name}\n{rows}")
    for columns in (), ("time", name, "x"):
        with pytest.raises(InputError, match="decimal commas need quotes"):
            open_record(path, ReadOptions(columns=columns))
