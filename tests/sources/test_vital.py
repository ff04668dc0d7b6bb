import gzip
import pickle
import tracemalloc

import numpy as np
import pytest
import vitaldb
from monitor_files import EPOCH, SIGNALS, expected, packet, record, track, vital, ward_packets, wave

from pyalarm import AlarmType, InputError, ReadOptions, open_record, to_frames
from pyalarm.contract.frames import Channel
from pyalarm.sources import notes, timed
from pyalarm.sources.inspection import inspect
from pyalarm.sources.vital import stream

ECG = wave("ecg1")[:10_000]
COUNTS = ECG * 256


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(timed, "_PIECE", 1777)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "bed.vital"


def lead(path, packets, **more):
    return open_record(vital(path, packets, **more)).frames()[:, Channel.ECG1]


def lead_of(samples, rate=500):
    return to_frames(rate, ecg1=samples)[:, Channel.ECG1]


@pytest.mark.parametrize("gaps", [[], [(20, 22)], [(20, 21), (40, 70)]])
def test_each_wave_keeps_its_rate_and_its_time(path, gaps):
    recording = pickle.loads(pickle.dumps(open_record(vital(path, ward_packets(gaps)))))
    assert list(recording.channels.values()) == ["Bed/ECG_II", "Bed/ABP", "Bed/PLETH"]
    assert np.abs(recording.frames().astype(int) - expected(*gaps)).max() <= 1
    assert np.array_equal(recording.frames(7001), recording.frames()[:7001])


@pytest.mark.parametrize("jitter", [1e-6, 0.003, 0.1])
def test_jitter_in_the_times_makes_no_gaps(path, jitter):
    late = [0, *np.random.default_rng(0).uniform(-jitter, jitter, 99)]
    packets = ward_packets(late=late.__getitem__)
    assert np.array_equal(open_record(vital(path, packets)).frames(), expected())


def test_a_small_step_that_lasts_is_a_gap_and_a_drift_does_not_build_up():
    counts = np.full(1000, 500)
    stepped = timed.place(np.arange(1000) + 0.06 * (np.arange(1000) >= 9), counts, 500)
    assert stepped[8:11].tolist() == [4000, 4530, 5030]
    times = np.arange(1000) * 1.0005
    assert np.abs(timed.place(times, counts, 500) / 500 - times).max() < 0.021


@pytest.mark.parametrize("rate", [50, 62.4725, 100, 128, 240, 299.97])
def test_any_rate_across_a_long_gap(path, rate):
    samples = wave("ecg1", rate, 60)[:-3].copy()
    a, b = round(11.1 * rate), round(33.3 * rate)
    packets = [track(1, "II", "mV", rate, format=1), record(1, 0, samples[:a], 1)]
    found = lead(path, [*packets, record(1, b / rate, samples[b:], 1)])
    samples[a:b] = np.nan
    assert np.array_equal(found, lead_of(samples, rate))


@pytest.mark.parametrize(
    ("format", "zero", "marker"),
    [
        *((1, 0, np.nan), (2, 0, np.nan), (3, 0, -128), (4, 128, 255), (5, 0, -32768)),
        *((6, 8192, 65535), (7, 0, -(2**31)), (8, 8192, 2**32 - 1)),
    ],
)
def test_the_gap_of_a_packed_file_is_no_signal(path, format, zero, marker):
    samples = np.rint(ECG * 64) / 64
    gain = 1 if format <= 2 else 1 / 64
    stored = samples / gain + zero
    stored[3000:4000], samples[3000:4000] = marker, np.nan
    declared = track(1, "ECG", "mV", 500, format=format, gain=gain, offset=-zero * gain)
    found = lead(path, [declared, record(1, 0, stored, format)], start=0, packed=True)
    assert np.array_equal(found, lead_of(samples))


def test_records_out_of_order_twice_or_in_conflict(path):
    parts = [record(1, n, COUNTS[500 * n : 500 * n + 500], 5) for n in range(20)]
    parts[3], parts[9] = parts[9], parts[3]
    other = record(1, 12, COUNTS[6000:6500] + 1, 5)
    declared = track(1, "II", "mV", 500, format=5, gain=1 / 256)
    samples = ECG.copy()
    samples[6000:6500] = np.nan
    assert np.array_equal(lead(path, [declared, *parts, parts[5], other]), lead_of(samples))


def test_unknown_packets_undeclared_tracks_and_a_new_scale(path):
    packets = [record(1, -50, COUNTS, 5), packet(6, b"\5"), packet(10, bytes(2 << 20))]
    packets += [packet(0, b"\2\0\2\1\2\0\0\0HR"), record(2, 1, 60.0)]
    packets += [track(1, "II", "uV", 500, format=5, gain=1000 / 256), record(1, 0, COUNTS[:500], 5)]
    packets += [track(1, "II", "uV", 500, format=7, gain=1000 / 512)]
    found = lead(path, [*packets, record(1, 1, 2 * COUNTS[500:], 7)])
    assert np.abs(found.astype(int) - lead_of(ECG)).max() <= 1


@pytest.mark.parametrize(("start", "number", "lead_in"), [(None, 9, 0), (-4, 9, 4), (None, -2, 2)])
def test_time_counts_from_the_header_or_the_first_record_of_any_kind(path, start, number, lead_in):
    packets = [track(1, "II", "mV", 500, format=1), track(2, "HR", kind=2, format=1)]
    packets += [record(1, 0, ECG, 1), record(2, number, 60.0)]
    found = lead(path, packets, start=start)
    assert np.array_equal(found, lead_of(np.append(np.full(500 * lead_in, np.nan), ECG)))


def test_names_montypes_and_leads_that_take_turns(path):
    packets = [track(n, name, "mV", 500, format=1) for n, name in enumerate(["II", "V5", "III"])]
    packets += [track(3, "P1", "mmHg", 125, format=1, montype=4), track(4, "PLETH", rate=25)]
    packets += [record(0, 0, ECG, 1), record(1, 0, [*ECG, *ECG], 1), record(2, 20, ECG, 1)]
    packets += [record(3, 0, wave("abp")[:5000], 1), record(4, 0, [1, 2])]
    recording = open_record(vital(path, packets))
    assert list(recording.channels.values()) == ["Bed/II / Bed/III", "Bed/V5", "Bed/P1/ART"]
    assert "Bed/PLETH is left out: it is sampled at 25 Hz" in recording.warnings[0]
    assert np.delete(recording.frames(), slice(2500, 2525), axis=0)[:, :3].all()
    assert open_record(path, ReadOptions(channels={"pap": "P1"})).channels[Channel.PAP]


@pytest.mark.parametrize(
    ("montype", "channel"), [(0, Channel.ABP), (4, Channel.ABP), (91, Channel.PAP), (20, None)]
)
def test_a_lines_montype_says_where_it_lies(path, montype, channel):
    packets = [track(1, "II", "mV", 500, format=1), record(1, 0, ECG, 1)]
    packets += [track(2, "IBP1", "mmHg", 125, format=1, montype=montype)]
    vital(path, [*packets, record(2, 0, wave("abp")[:2500], 1)])
    assert set(open_record(path).channels) == {Channel.ECG1, channel} - {None}


def test_deleted_notes_raise_no_alarm(path):
    typed = [track(8, "EVENT", kind=5, device=0), record(8, 10, "VT"), record(8, 30, "VF")]
    typed += [packet(6, b"\6"), record(8, 30, "VF"), packet(6, b"\5\0\0")]
    found = open_record(vital(path, [*ward_packets(texts=[(95, "Asystole")]), *typed])).raised
    assert [at for at, _, _ in found] == [30, 95]


def test_a_text_that_repeats_is_one_alarm(path):
    stars = "\ue40d" * 3
    texts = [(5 + 1.024 * n, f"{stars} VTACH   \0") for n in range(30)]
    texts += [(20.5, "** SpO2 LOW"), (21, "* NON-SUSTAIN VT"), (30, "V-Fib/V-Tach, HR High")]
    texts += [(60, "*** VTACH"), (70, "Asystole"), (71, ""), (72, "Asystole")]
    found = open_record(vital(path, ward_packets(texts=sorted(texts)))).raised
    assert [(at, str(kind)) for at, kind, _ in found] == [
        *((5, "vtach"), (30, "vfib-vtach"), (60, "vtach"), (70, "asystole"), (72, "asystole"))
    ]


@pytest.mark.parametrize("packed", [False, True])
def test_what_vitaldb_writes(path, packed):
    written = vitaldb.VitalFile()
    for slot, (name, unit, rate, _) in SIGNALS.items():
        parts = [(0, wave(slot)[: 20 * rate]), (22, wave(slot)[22 * rate :])]
        records = [{"dt": 1e9 + at, "val": part.astype("f4")} for at, part in parts]
        written.add_track(f"Monitor/{name}", records, rate, unit)
    written.add_track("Monitor/ALARM_MESSAGE", [{"dt": 1e9 + 95, "val": "ASYSTOLE"}])
    written.dtstart, written.dtend = 1e9, 1e9 + 100
    written.to_vital(str(path), compresslevel=1, packed=packed)
    recording = open_record(path)
    assert np.array_equal(recording.frames(), expected((20, 22)))
    assert recording.raised == [(95, AlarmType.ASYSTOLE, None)]


@pytest.mark.parametrize("unpacked", [False, True])
@pytest.mark.parametrize("kept", [0.3, 0.7, 0.9999])
def test_a_cut_file_is_refused_or_salvaged(path, kept, unpacked):
    whole = vital(path, ward_packets()).read_bytes()
    whole = gzip.decompress(whole) if unpacked else whole
    path.write_bytes(whole[: int(kept * len(whole))])
    with pytest.raises(InputError, match="cut off"):
        open_record(path)
    frames = open_record(path, salvage=True).frames()
    assert len(frames) == pytest.approx(kept * 12500, rel=0.1)
    assert np.array_equal(frames[:-125], expected()[: len(frames) - 125])


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda whole: b"", "cut off within its header"),
        (lambda whole: whole[:20], "cut off within its header"),
        (lambda whole: flipped(whole, 9000), "damaged"),
        (lambda whole: flipped(whole, len(whole) - 6), "damaged"),
        (lambda whole: b"time,II\n0,1\n", "not a .vital file"),
        (lambda whole: flipped(gzip.decompress(whole), 4), "version 7"),
    ],
)
def test_what_cannot_be_salvaged(path, spoil, cause):
    path.write_bytes(spoil(vital(path, ward_packets()).read_bytes()))
    with pytest.raises(InputError, match=cause):
        open_record(path, salvage=True)


def test_a_file_without_waves_or_with_a_wild_time(path):
    with pytest.raises(InputError, match=r"no waveform.*Bed/HR: it is a monitor's number"):
        open_record(vital(path, [track(2, "HR", kind=2, format=1), record(2, 0, 60.0)]))
    with pytest.raises(InputError, match="the limit is 100"):
        open_record(vital(path, [*ward_packets(), record(1, -EPOCH, [1, 2])]))


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (lambda: [record(1, -99 * 86400, [1, 2])], "span 99 days.*so little signal is 3.1"),
        (lambda: [record(9, -30 * 86400, "Note")], "span 30 days"),
        (lambda: [record(1, 1e300, [1, 2])], r"span 1.1574e\+295 days"),
        (lambda: [bytes(8 << 20)], "more packets and texts than the limit"),
        (lambda: [record(9, 5, "VT," * 9999)] * 99, "more packets and texts than the limit"),
        (lambda: [packet(10, bytes(32 << 20))], "MiB, the limit"),
        (lambda: [record(9, 11 * n, "VT") for n in range(101)], "101 alarms, and the limit"),
        (lambda: [record(9, n, "VT") for n in range(201)], "name an alarm than the limit"),
    ],
)
def test_a_small_file_that_would_cost_much_is_refused(path, monkeypatch, more, cause):
    monkeypatch.setattr(stream, "_FREE_BYTES", 0)
    monkeypatch.setattr(notes, "MAX_ALARMS", 100)
    monkeypatch.setattr(notes, "MAX_MENTIONS", 200)
    with pytest.raises(InputError, match=cause):
        open_record(vital(path, [*ward_packets(), *more()]))


def test_a_gap_of_two_days_is_no_fault(path):
    late = ward_packets(late=lambda second: 2 * 86400 * (second >= 50))
    assert open_record(vital(path, late)).length == (2 * 86400 + 100) * 125


def test_memory_hardly_grows_with_length(path):
    peaks = []
    for count in (100, 400):
        parts = [record(1, 20 * n, ECG, 2) for n in range(count)]
        vital(path, [track(1, "II", "mV", 500, format=2), *parts])
        del parts
        tracemalloc.start()
        recording = open_record(path)
        assert recording.length == 2500 * count
        assert sum(map(len, recording.blocks(625 * count))) == 625 * count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize(
    "name", ["test_data_demo", "test_intellivue_demo1", "test_intelliue_demo2"]
)
def test_real_files_have_the_samples_that_vitaldb_finds_and_no_gaps(data, name):
    path = data / "monitors" / "vital" / f"{name}.vital"
    recording, theirs = open_record(path), vitaldb.VitalFile(str(path))
    for channel, signal in recording.channels.items():
        wave = theirs.trks[signal]
        late = round((wave.recs[0]["dt"] - theirs.dtstart) * wave.srate)
        counts = np.concatenate([np.full(late, np.nan), *(each["val"] for each in wave.recs)])
        frames = to_frames(wave.srate, **{channel.name.lower(): wave.offset + wave.gain * counts})
        assert np.array_equal(recording.frames()[:, channel], frames[:, channel])
    found = inspect(recording, ReadOptions())
    assert (found.rates, found.start[:4], recording.raised) == ([500, 125], "2019", [])
