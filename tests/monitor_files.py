"""Writers of .vital and EDF+ files, with the faults that real ones have."""

import gzip
import struct
from datetime import time
from functools import cache

import edfio
import numpy as np

from pyalarm.contract.frames import Channel, empty_frames
from pyalarm.frontend import to_frames
from pyalarm.sources.synthetic import Episode, Rhythm, Scene

EPOCH = 1562838865.138
SIGNALS = {  # name, unit, rate and the size of a count
    "ecg1": ("ECG_II", "mV", 500, 1 / 256),
    "abp": ("ABP", "mmHg", 125, 1 / 16),
    "ppg": ("PLETH", "", 100, 1 / 1024),
}
KINDS = dict(enumerate(("<f4", "<f8", "<i1", "<u1", "<i2", "<u2", "<i4", "<u4"), 1))


@cache
def wave(slot, rate=None, seconds=100):
    """A heart that stops at 90 s, in whole counts."""
    _, _, usual, count = SIGNALS[slot]
    episodes = Episode(0, Rhythm.SINUS), Episode(90, Rhythm.ASYSTOLE)
    return np.rint(Scene(episodes, duration=seconds).signals(rate or usual)[slot] / count) * count


def expected(*gaps):
    """The frames of `wave`, without the samples of these spans of seconds."""
    frames = empty_frames(100 * 125)
    for slot, (_, _, rate, _) in SIGNALS.items():
        samples = wave(slot).copy()
        for start, stop in gaps:
            samples[round(start * rate) : round(stop * rate)] = np.nan
        frames[:, Channel[slot.upper()]] = to_frames(rate, **{slot: samples}).max(axis=1)
    return frames


def _text(text):
    return struct.pack("<I", len(text.encode())) + text.encode()


def packet(kind, body):
    return struct.pack("<BI", kind, len(body)) + body


def track(id, name, unit="", rate=0, kind=1, format=6, gain=1, offset=0, montype=0, device=7):
    scale = struct.pack("<ffIfddBI", 0, 1, 0, rate, gain, offset, montype, device)
    return packet(0, struct.pack("<HBB", id, kind, format) + _text(name) + _text(unit) + scale)


def record(id, at, value, format=6):
    if isinstance(value, str):
        body = bytes(4) + _text(value)
    elif isinstance(value, float):
        body = struct.pack("<f", value)
    else:
        body = struct.pack("<I", len(value)) + np.asarray(value).astype(KINDS[format]).tobytes()
    return packet(1, struct.pack("<HdH", 10, EPOCH + at, id) + body)


def vital(path, packets, start=None, packed=False):
    header = struct.pack("<hII", -120, 0, 0)
    if start is not None:
        header += struct.pack("<ddB", EPOCH + start, 0, packed)
    device = packet(9, struct.pack("<I", 7) + _text("Intellivue") + _text("Bed") + _text("COM3"))
    whole = b"VITA" + struct.pack("<IH", 3, len(header)) + header + device + b"".join(packets)
    path.write_bytes(gzip.compress(whole, 1))
    return path


def ward_packets(gaps=(), texts=(), late=lambda second: 0):
    """Three waves in records of 1 s, with `texts` on an alarm track."""
    packets = [track(9, "ALARM", kind=5, montype=84)]
    for id, (name, unit, rate, count) in enumerate(SIGNALS.values(), 1):
        packets.append(track(id, name, unit, rate, gain=count, offset=-8192 * count))
    for second in range(100):
        if not any(start <= second < stop for start, stop in gaps):
            for id, (slot, (_, _, rate, count)) in enumerate(SIGNALS.items(), 1):
                counts = wave(slot)[second * rate : (second + 1) * rate] / count + 8192
                packets.append(record(id, second + late(second), counts))
        packets += [record(9, at, text) for at, text in texts if int(at) == second]
    return packets + [record(9, at, text) for at, text in texts if at >= 100]


def edf(path, gaps=(), texts=(), plus=True, first=0):
    """Have edfio write the three waves. Then leave out the gaps' records, which it cannot."""
    signals = [
        edfio.EdfSignal(
            wave(slot),
            rate,
            label=name.replace("_", " "),
            physical_dimension=unit,
            physical_range=(-8192 * count, 8192 * count),
            digital_range=(-8192, 8192),
        )
        for slot, (name, unit, rate, count) in SIGNALS.items()
    ]
    notes = [edfio.EdfAnnotation(at, (*more, None)[0], text) for at, text, *more in texts]
    start = time(8, 0, 0, first) if first else None
    whole = edfio.Edf(signals, annotations=notes if plus else None, starttime=start).to_bytes()
    size = int(whole[184:192])
    header, rows = bytearray(whole[:size]), np.frombuffer(whole[size:], "u1").reshape(100, -1)
    if gaps:
        rows = np.delete(rows, [second for gap in gaps for second in range(*gap)], axis=0)
        header[192:197], header[236:244] = b"EDF+D", str(len(rows)).ljust(8).encode()
    path.write_bytes(header + rows.tobytes())
    return path
