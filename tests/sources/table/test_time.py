"""No row is dropped or invented unless time is known to be kept."""

import numpy as np
import pandas as pd
import pytest
from exports import CLEAN, FRAMES, UNTIMED, export, rounded, stamp, with_line

from pyalarm.errors import InputError
from pyalarm.frontend import to_frames
from pyalarm.sources.table.timeline import TimeFit, pace

ISO = stamp("%Y-%m-%d %H:%M:%S.%f")


def lost(*spans, signals=None):
    signals = signals or rounded()
    for samples in signals.values():
        for span in spans:
            samples[span] = np.nan
    return signals


def without(content, span):
    heading, *rows = content.splitlines(keepends=True)
    del rows[span]
    return heading + "".join(rows)


@pytest.mark.parametrize("span", [np.s_[:1], np.s_[:700], np.s_[900:1400], np.s_[2500:]], ids=str)
def test_empty_rows_without_times_are_samples(read, span):
    signals = lost(span)
    assert np.array_equal(read(export(None, signals=signals), fs=250), to_frames(250, **signals))
    alone = pd.DataFrame({"SNUADC/ART": signals["abp"]}).to_csv(index=False)
    assert np.array_equal(read(alone, fs=250), to_frames(250, abp=signals["abp"]))


@pytest.mark.parametrize("first", [",,,,Case started\n,,,,\n", "-,-,-,-,-\n" * 2])
def test_first_rows_that_could_pass_for_headings(read, first):
    signals = lost(np.s_[:2])
    heading, _, _, *rows = export(None, signals=signals).splitlines()
    content = f"{heading},EVENT\n{first}" + "".join(f"{row},\n" for row in rows)
    assert np.array_equal(read(content, fs=250), to_frames(250, **signals))


def test_more_empty_rows_than_the_first_piece_holds(read):
    heading, body = UNTIMED.split("\n", 1)
    frames = read(f"{heading}\n" + ",,,\n" * 300_000 + body, fs=250)
    assert not frames[:150_000].any()
    assert np.array_equal(frames[150_020:, 2], FRAMES[20:, 2])


def test_blank_lines(read):
    signals = lost(np.s_[:300], np.s_[900:1400])
    alone = pd.DataFrame({"ABP": signals["abp"]}).to_csv(index=False).replace('""', "")
    assert np.array_equal(read(alone, fs=250), to_frames(250, abp=signals["abp"]))

    content = export(None, signals=signals).replace(",,,", "")
    with pytest.raises(InputError, match=r"300 lines before line 302 are blank.*--blank-lines"):
        read(content, fs=250)
    assert np.array_equal(read(content, fs=250, blank_lines="missing"), to_frames(250, **signals))
    assert len(read(content, fs=250, blank_lines="skip")) == 1100
    with pytest.raises(InputError, match="every other line is blank"):
        read("ABP\n\n" + "80\n\n" * 99, fs=250)
    spaced = UNTIMED.replace("\n", "\n,,,\n")
    with pytest.raises(InputError, match="every other line is blank"):
        read(spaced, fs=250)
    assert np.array_equal(read(spaced, fs=250, blank_lines="skip"), FRAMES)


def test_words_in_the_first_rows_are_not_headings(read):
    heading, body = UNTIMED.split("\n", 1)
    for row in ("off,off,off,off\n", "off,0,80,0\n"):
        with pytest.raises(InputError, match="line 2: 'off'"):
            read(f"{heading}\n{row * 100}{body}", fs=250)
    with pytest.raises(InputError, match="line 2: 'off'"):
        read(f"{heading}\noff,0,80,0\n{body}", fs=250)
    with pytest.raises(InputError, match="line 2: 'about 0'"):
        read(with_line(2, "about 0,0,0,80,0"))


def packets(size, late=0.0, jitter=0.02, seed=0, spread=0):
    """Stamp each sample with its packet's arrival, plus `spread` for each sample before it."""
    delays = np.random.default_rng(seed).uniform(0, jitter, 3000)
    delays[20] += late
    arrivals = np.maximum.accumulate(np.arange(3000) * size / 250 + delays)
    return lambda t: ISO(arrivals[round(t * 250) // size] + round(t * 250) % size * spread)


CLOCKS = {
    "hundredths": "{:.2f}".format,
    "tenths": lambda t: "{:.0f}:{:04.1f}".format(*divmod(t + 3, 60)),
    "whole seconds": lambda t: stamp("%H:%M:%S")(t + 0.7),
    "six digits": lambda t: f"{t + 995:g}",
    "float32": lambda t: str(np.float32(t + 65530)),
    "packets": packets(50),
    "a late packet": packets(50, late=0.3),
    "a late last packet": lambda t: ISO(t // 0.25 * 0.25 + 0.4 * (t >= 11.75)),
    "a stall": packets(25, late=1.5),
    "counted on from packets": packets(50, spread=0.004),
    "stamped one by one": packets(1, jitter=0.012),
    "bunches from a serial port": packets(5, jitter=0.002, spread=1e-5),
    "one stamp a second": lambda t: "" if t % 1 else ISO(t),
    "VitalDB's tracks": lambda t: f"{t:g}" if t in (0, 0.004, 11.996) else "",
}


@pytest.mark.parametrize("fs", [None, pytest.param(250, marks=pytest.mark.sweep)])
@pytest.mark.parametrize("clock", CLOCKS)
def test_rough_clocks_give_the_clean_frames(read, clock, fs):
    assert np.array_equal(read(export(CLOCKS[clock]), fs=fs), FRAMES)


@pytest.mark.parametrize("fs", [None, 250])
@pytest.mark.parametrize("clock", ["hundredths", "whole seconds", "packets"])
def test_rows_lost_under_a_rough_clock_are_a_gap(read, clock, fs):
    span = np.s_[1250:1300] if clock == "packets" else np.s_[1150:1900]
    frames = read(without(export(CLOCKS[clock]), span), fs=fs)
    assert np.array_equal(frames, to_frames(250, **lost(span)))


def test_a_row_without_a_time_and_a_row_twice(read):
    row = CLEAN.split("\n")[2501]
    assert np.array_equal(read(with_line(2502, row.removeprefix("10.000"))), FRAMES)
    assert np.array_equal(read(with_line(2502, f"{row}\n{row}")), FRAMES)


def test_empty_rows_that_fill_a_gap_exactly(read):
    rows = CLEAN.split("\n")
    rows[2701:2751] = [",,,,"] * 50
    assert np.array_equal(read("\n".join(rows)), to_frames(250, **lost(np.s_[2700:2750])))


@pytest.mark.parametrize("fs", [250, 360])
def test_faults_among_pieces_that_the_first_pass_only_counts(read, fs):
    times = np.arange(120 * fs) / fs
    pressures = (90 + 20 * np.sin(7 * times)).round(1)
    rows = [f"{time:.3f},{x}\n" for time, x in zip(times, pressures, strict=True)]
    for span in (np.s_[110 * fs : 110 * fs + 1], np.s_[60 * fs : 63 * fs]):
        del rows[span]
        pressures[span] = np.nan
    assert np.array_equal(read("time,ABP\n" + "".join(rows)), to_frames(fs, abp=pressures))
    rows[50 * fs] = "7.000,80\n"
    with pytest.raises(InputError, match=f"line {50 * fs + 2}: the time goes backwards"):
        read("time,ABP\n" + "".join(rows))


def test_an_index_shows_the_rows_that_were_dropped(read, opened):
    signals = lost(np.s_[1000:1500])
    table = pd.DataFrame(signals).set_axis(["II", "V", "ABP", "PLETH"], axis=1)
    assert np.array_equal(read(table.dropna().to_csv(), fs=250), to_frames(250, **signals))
    joined = pd.concat([table[:2000], table[2000:].reset_index(drop=True)]).to_csv()
    assert np.array_equal(read(joined, fs=250), to_frames(250, **signals))
    assert "taken as consecutive" in opened(joined, fs=250).warnings[0]


def test_the_time_column_can_be_chosen_or_ignored(read):
    content = export(lambda t: f"{t % 5:.3f},{t:.3f}", "time,uptime")
    with pytest.raises(InputError, match=r"goes backwards.*--time none and --fs"):
        read(content)
    assert np.array_equal(read(content, time="none", fs=250), FRAMES)
    assert np.array_equal(read(content, time="uptime"), FRAMES)


def test_the_order_of_day_and_month_can_be_given(opened):
    content = export(stamp("%d/%m/%Y %H:%M:%S.%f")).replace("02/02/2024", "03/02/2024")
    assert opened(content, units={"time": "dd/mm/yyyy"}).length == 125 * (86400 + 12)


def series(name, fs, start=0.0):
    samples = rounded(fs)[{"II": "ecg1", "ABP": "abp"}[name]]
    samples[: round(start * fs)] = np.nan
    index = pd.Index(np.arange(len(samples)) / fs, name="time")
    return pd.Series(samples, index, name=name).dropna(), samples


@pytest.mark.parametrize("side_by_side", [False, True], ids=["joined", "side by side"])
@pytest.mark.parametrize(
    ("ecg", "abp", "start"), [(125, 100, 0), (250, 100, 0), (128, 62.5, 0), (500, 360, 7)]
)
def test_signals_at_their_own_rates(read, ecg, abp, start, side_by_side):
    (first, leads), (second, pressures) = series("II", ecg), series("ABP", abp, start)
    if side_by_side:
        content = pd.concat([first.reset_index(), second.reset_index()], axis=1).to_csv(index=False)
    else:
        content = pd.concat([first, second], axis=1).sort_index().to_csv()
    assert np.array_equal(read(content), to_frames(ecg, ecg1=leads) | to_frames(abp, abp=pressures))


def test_a_monitors_numbers_joined_between_the_samples(read):
    ecg, samples = series("II", 250)
    rates = pd.Series(77, np.arange(12) + 0.501, name="HR")
    content = pd.concat([ecg, rates], axis=1).sort_index().to_csv()
    assert np.array_equal(read(content), to_frames(250, ecg1=samples))


def test_rates_that_have_nothing_in_common(read):
    (first, leads), (second, pressures) = series("II", 249.89), series("ABP", 100)
    frames = read(pd.concat([first, second], axis=1).sort_index().to_csv())
    clean = to_frames(100, abp=pressures)[:1499] | to_frames(249.89, ecg1=leads)[:1499]
    assert np.array_equal(frames[:1499, 0], clean[:, 0])
    assert np.abs(frames[:1499].astype(int) - clean).max() <= 3


def surveyed(times, fs=None):
    rows = np.arange(len(times))
    survey = TimeFit(pace(rows[:30_000], times[:30_000]))
    for part in np.array_split(rows, len(rows) // 30_000):
        survey.add(part, times[part], part)
    return survey.finish(len(rows), "time", fs, None)


@pytest.mark.parametrize("seed", range(3))
def test_hours_of_late_and_lost_packets(seed):
    random = np.random.default_rng(seed)
    delays = random.exponential(0.01, 30_000) + (random.random(30_000) < 0.01) * 0.4
    arrivals = np.maximum.accumulate(np.arange(30_000) * 0.256 + delays)
    kept = np.flatnonzero(random.random(30_000) > 0.002)
    timeline = surveyed(np.repeat(arrivals[kept].round(3), 32))
    error = timeline.place(np.arange(len(kept)) * 32) - (kept - kept[0]) * 32
    assert timeline.fs == 125
    assert np.mean(error != 0) < 0.002  # a late packet beside a lost one could be either of them
    assert np.abs(error).max() <= 64


@pytest.mark.parametrize(("fs", "form"), [(960, 3), (1024, 3), (90, 2), (124.987, 2)])
def test_rounding_is_not_taken_for_gaps(fs, form):
    timeline = surveyed((np.arange(300_000) / fs).round(form))
    assert (timeline.fs, timeline.samples) == (fs, 300_000)
