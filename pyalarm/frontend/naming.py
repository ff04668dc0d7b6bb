"""Which signal goes to which channel."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.frontend.signals import Signal
from pyalarm.frontend.units import seconds_in
from pyalarm.support.text import fold

Wiring = dict[Channel, Signal]

# Names in order of preference, so that the order in the file does not matter.
_LIMB = ["ii", "mlii", "i", "mli", "iii", "mliii", "avf", "avl", "avr"]
_CHEST = [lead + place for lead in ("v", "mcl", "mv", "cm") for place in ("", *"123456")]
_ANY_LEAD = ["", *"123456789", "a", "b"]  # what follows "ECG"
_PULSES = {
    Channel.ABP: [
        *("abp", "art", "arterial", "artbp", "ibp", "ap", "bp", "blood", "ar", "ao", "aobp"),
        *("aortic", "fap", "fem", "bap", "rad", "uap"),
    ],
    Channel.PPG: ["pleth", "ppg", "plethysmogram", "photoplethysmogram", "plethysmograph", "plth"],
    Channel.PAP: ["pap", "pa", "pulmonaryartery", "pulmonaryarterial"],
}
_FILLER = {"wave", "waveform", "signal", "raw", "lead", "pressure", "invasive", "line"}
_SITE = re.compile(r"(?<=[a-z]{2})\d$|(?<=pleth)[lrt]$|(?<=ppg)(ir|red|green)$|^spo2(?=pleth|ppg)")


def _words(name: str) -> list[str]:
    """Split a name, without its device ("Monitor/ART"), its repeat number or filler words."""
    words = re.findall(r"[^\W_]+", fold(name).rpartition("/")[2].partition("#")[0])
    return [word for word in words if word not in _FILLER]


@lru_cache(maxsize=4096)
def rank(name: str, channel: Channel) -> int | None:
    """Return how well a name suits a channel, 0 being best; None if it does not."""
    key = "".join(_words(name))
    if channel in _PULSES:
        order = _PULSES[channel]
        key = re.sub(r"(?<=arterial)blood$", "", _SITE.sub("", key))
        if key == "blood" and "pressure" not in fold(name):
            return None
    else:
        order = (
            _LIMB + _ANY_LEAD + _CHEST if channel is Channel.ECG1 else _CHEST + _LIMB + _ANY_LEAD
        )
        key, marked = re.subn(r"^e[ck]g(lead)?|e[ck]g$|^lead", "", key)
        if key in _ANY_LEAD and not (marked or (key and "lead" in fold(name))):
            return None
    return order.index(key) if key in order else None


def is_known(name: str) -> bool:
    """Tell whether a signal of this name has a channel."""
    return any(rank(name, channel) is not None for channel in Channel)


def wire(segments: Sequence[Sequence[Signal]], chosen: Mapping[str, str]) -> list[Wiring]:
    """Wire each segment's signals to channels; `chosen` is the user's word and is final.

    A signal keeps its channel for the whole recording. Where it is absent, a spare one of the same
    kind stands in.
    """
    names = list({s.name.casefold(): s.name for signals in segments for s in signals}.values())
    fixed = _resolve(chosen, names)
    # A channel set to none takes its signal with it, which would otherwise move to the other lead.
    off = {channel for channel, name in fixed.items() if name is None}
    free = [channel for channel in Channel if not fixed.get(channel)]
    usual = _fill({c: name for c, name in fixed.items() if name}, free, names)
    if usual and usual.keys() <= off:
        raise InputError("--channel leaves out every signal that could be used")
    if not usual:
        raise InputError(
            f"no signal has a name known as ECG, arterial pressure or pleth ({_some(names)}): "
            "say which is which, as in --channel ecg1=NAME"
        )
    wirings = []
    for signals in segments:
        here = {signal.name.casefold(): signal for signal in signals}
        present = {channel: name for channel, name in usual.items() if name.casefold() in here}
        filled = _fill(present, free, [signal.name for signal in signals])
        wirings.append({c: here[name.casefold()] for c, name in filled.items() if c not in off})
    return wirings


def check_units(units: Mapping[str, str], names: Sequence[str], wirings: list[Wiring]) -> None:
    """Refuse a `--unit` that misses its signal. In a batch, a record may lack one of that kind."""
    stated = set(map(fold, units))
    others = {c for wiring in wirings for c, s in wiring.items() if fold(s.name) not in stated}
    for name, unit in units.items():
        if fold(name) in map(fold, names) or seconds_in(unit):
            continue
        if not is_known(name) or any(rank(name, channel) is not None for channel in others):
            raise InputError(f"--unit {name}={unit} names no signal ({_some(list(names))})")


def _resolve(chosen: Mapping[str, str], names: list[str]) -> dict[Channel, str | None]:
    spelt: dict[str, str | None] = {fold(name): name for name in names} | {"none": None}
    fixed: dict[Channel, str | None] = {}
    for slot, name in chosen.items():
        if fold(name) not in spelt:
            raise InputError(f"--channel {slot}={name} names no signal ({_some(names)})")
        found = spelt[fold(name)]
        if found and found in fixed.values():
            raise InputError(f"--channel gives the signal {found} to two channels")
        fixed[Channel[slot.upper()]] = found
    return fixed


def _fill(taken: dict[Channel, str], free: list[Channel], names: list[str]) -> dict[Channel, str]:
    result = dict(taken)
    for channel in free:
        used = {name.casefold() for name in result.values()}
        ranked = [
            (place, name.casefold(), name)
            for name in names
            if name.casefold() not in used and (place := rank(name, channel)) is not None
        ]
        if ranked and channel not in result:
            result[channel] = min(ranked)[-1]
    return result


def _some(names: list[str]) -> str:
    return "it has " + (", ".join(names[:16]) or "none") + (", ..." if len(names) > 16 else "")
