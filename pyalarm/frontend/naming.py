"""Which signal goes to which channel."""

import re
import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache

from pyalarm.contract.frames import Channel
from pyalarm.errors import InputError
from pyalarm.frontend.signals import Signal
from pyalarm.frontend.units import is_rate, seconds_in, split_unit
from pyalarm.support.text import fold

Wiring = dict[Channel, Signal]

# Names in order of preference, so that the order in the file does not matter.
_LIMB = ["ii", "mlii", "i", "mli", "iii", "mliii", "avf", "avl", "avr"]
_CHEST = [lead + place for lead in ("v", "mcl", "mv", "cm") for place in ("", *"123456")]
_OTHER_LEAD = "?"  # one between two electrodes, as ECG1-ECG2
_ANY_LEAD = ["", *"123456789", "a", "b", _OTHER_LEAD]  # what follows "ECG"
_PULSES = {
    Channel.ABP: [
        *("abp", "art", "arterial", "artbp", "ibp", "ap", "bp", "blood", "ar", "ao", "aobp"),
        *("aortic", "fap", "fem", "bap", "rad", "uap"),
    ],
    Channel.PPG: ["pleth", "ppg", "plethysmogram", "photoplethysmogram", "plethysmograph", "plth"],
    Channel.PAP: ["pap", "pa", "pulmonaryartery", "pulmonaryarterial"],
}
_FILLER = re.compile(
    r"wave?|waveform|signal|raw|lead|pressure|invasive|line|left|right|radial|femoral|finger"
    r"|ch(annel)?\d*"
    r"|(ecg|ppg|da)100[cd]"  # BIOPAC's amplifiers
    r"|nom|mdc|elec|potl|press|bld|puls|oxim"  # IEEE 11073: NOM_ECG_ELEC_POTL_II
)
_SITE = re.compile(r"(?<=[a-z]{2})\d$|(?<=pleth)[lrt]$|(?<=ppg)(ir|red|green)$|^spo2(?=pleth|ppg)")
_SYNONYMS = {"artabp": "abp", "arterialbp": "arterial", "arterialblood": "arterial"}

# EDF+ puts a signal's type before its name. An EEG recorder gives all its inputs one type, and has
# electrodes called V1 or AP, so there only a name that can mean nothing else counts.
_ANY_TYPE = re.compile(r"misc|aux\d*|bio|exg\d*|other|unspec(ified)?|unknown|analog|dc\d*|x\d+")
_UNMISTAKABLE = re.compile(r"e[ck]g|abp|art(erial)?$|pleth|ppg")
_TYPES = {
    **dict.fromkeys(("eeg", "pol", "emg", "eog"), _UNMISTAKABLE),
    **dict.fromkeys(("sao2", "spo2", "ppg", "pleth", "pulse"), re.compile("pleth|ppg")),
    **dict.fromkeys(("bp", "ibp", "abp"), re.compile("abp|art|ibp|ao|fem|rad|pa")),
}
_NOTHING = re.compile("(?!)")
_REFERENCE = re.compile(r"ref\d?|le|avg|gnd|org")  # as in EEG EKG1-REF
_ECG_INPUT = re.compile(r"e[ck]g(\d{1,2}|[lrab]|[lr][al])?")
_ELECTRODE = re.compile(
    r"([a-z]|bip|exg|aux)?\d{1,2}|[lrfnxyz]|[lr][al]|cz|(ml|d)?i{1,3}|av[rlf]|(v|mcl|cm)\d?r?|chest"
    r"|bip(olar)?|mod(ified)?|einthoven"
)

# Words that suggest a channel in a name that is not known, and words that mark a monitor's number.
_HINTS = {
    Channel.ECG1: re.compile(r"e[ck]g|electrocardio|\b(lead|(ml)?iii?|av[rlf]|v[1-6])\b"),
    Channel.ABP: re.compile(r"\b([ai]?bp|art|aort\w*|arteri\w*|invp)\d?\b|\babp|blood ?press"),
    Channel.PPG: re.compile(r"pleth|ppg"),
    Channel.PAP: re.compile(r"\bpap\d?\b|pulmonary"),
}
# Waves that could pass for the patient's beats, and so are never suggested.
_MISLEADING = re.compile(r"\b(cvp|icp|ven(ous)?|cuff|balloon|resp\w*|edr|pace\w*|sync|fetal)\b")
_NUMERIC = re.compile(
    r"\b(hr|pr|rr|rate|st|qtc?|mean|map|[sdm]bp|[sdm]|sys\w*|dia\w*|min|max|spo2|sat|pi|perf\w*"
    r"|sqi|quality|status|flag|valid|peaks?|beats?|time\w*|ni?bp)\b|^(abp|art|pap)(sys|dia|mean|[sdm])$"
)


def _tokens(name: str) -> list[str]:
    """Split a name, without its unit, its device ("Monitor/ART") or its repeat number."""
    bare = fold(split_unit(name.partition("#")[0])[0])
    return re.findall(r"[^\W_]+", bare.rpartition("/")[2])


def _words(name: str) -> list[str]:
    """Return the words that say what a signal is. An amplifier's name does if no other does."""
    tokens = _tokens(name)
    words = [word for word in tokens if not _FILLER.fullmatch(word)]
    if words in ([], ["pulse"]):
        return [word[:3] for word in tokens if word[3:6] == "100"] or words
    return words


@lru_cache(maxsize=4096)
def rank(name: str, channel: Channel) -> int | None:
    """Return how well a name suits a channel, 0 being best; None if it does not."""
    keys = ("".join(words) for words in _readings(_words(name)))
    return next((found for key in keys if (found := _rank(key, name, channel)) is not None), None)


def _readings(words: list[str]) -> Iterator[list[str]]:
    """Yield the words, and then what they come to without EDF's type and the electrodes' names."""
    yield words
    words = [word for word in words if not _REFERENCE.fullmatch(word)] if words[1:] else words
    kind, rest = "".join(words[:1]), words[1:]
    if rest and (_ANY_TYPE.fullmatch(kind) or _TYPES.get(kind, _NOTHING).match("".join(rest))):
        words = rest
    yield words
    if any(map(_ECG_INPUT.fullmatch, words)):
        leads = [word for word in words if not _ECG_INPUT.fullmatch(word)]
        if all(map(_ELECTRODE.fullmatch, leads)):
            yield ["ecg", *leads]
            yield ["ecg", _OTHER_LEAD]


def _rank(key: str, name: str, channel: Channel) -> int | None:
    if channel in _PULSES:
        order = _PULSES[channel]
        key = _SITE.sub("", key)
        key = _SYNONYMS.get(key, key)
        if key == "blood" and "pressure" not in fold(name):
            return None
    else:
        order = (
            _LIMB + _ANY_LEAD + _CHEST if channel is Channel.ECG1 else _CHEST + _LIMB + _ANY_LEAD
        )
        key, marked = re.subn(r"^e[ck]g(lead)?|e[ck]g$|^lead", "", key)
        if key == "mv" and "mV" in name:  # the unit, not the modified chest lead
            return None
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
    every = list({s.name.casefold(): s for signals in segments for s in signals}.values())
    names = [signal.name for signal in every]
    fixed = _resolve(chosen, every)
    # A channel set to none takes its signal with it, which would otherwise move to the other lead.
    off = {channel for channel, name in fixed.items() if name is None}
    free = [channel for channel in Channel if not fixed.get(channel)]
    usual = _fill({c: name for c, name in fixed.items() if name}, free, every)
    if usual and usual.keys() <= off:
        raise InputError("--channel leaves out every signal that could be used")
    if not usual:
        names.sort(key=lambda name: resembles(Signal(name, ""), ()) is None)
        raise InputError(
            f"no signal has a name known as ECG, arterial pressure or pleth ({some_of(names)}): "
            "say which is which, as in --channel ecg1=NAME"
        )
    wirings = []
    for signals in segments:
        here = {signal.name.casefold(): signal for signal in signals}
        present = {channel: name for channel, name in usual.items() if name.casefold() in here}
        filled = _fill(present, free, signals)
        wirings.append({c: here[name.casefold()] for c, name in filled.items() if c not in off})
    return wirings


def why_unused(signal: Signal, used: Collection[Channel]) -> str:
    """Say why a signal has none of the channels, of which these are `used`."""
    if is_rate(signal.stated_unit) or _NUMERIC.search(" ".join(_tokens(signal.name))):
        return "it is a monitor's number, not a waveform"
    suited = [channel for channel in Channel if rank(signal.name, channel) is not None]
    if suited:
        taken = all(channel in used for channel in suited)
        return "another signal has its channel" if taken else "--channel leaves it out"
    if (channel := resembles(signal, used)) is not None:
        flag = shlex.quote(f"{channel.name.lower()}={signal.name}")
        return f"its name is not known, but suggests {channel.name}: use it with --channel {flag}"
    return "its name is not known as that of a channel"


def resembles(signal: Signal, used: Collection[Channel]) -> Channel | None:
    """Return a vacant channel that is suggested by a name that is not known."""
    words = " ".join(_tokens(signal.name))
    if is_known(signal.name) or is_rate(signal.stated_unit) or _NUMERIC.search(words):
        return None
    if _MISLEADING.search(words):
        return None
    words = " ".join(re.findall(r"[^\W_]+", fold(f"{signal.name} {signal.unit}")))
    for channel in Channel:
        hint = _HINTS[Channel.ECG1 if channel is Channel.ECG2 else channel]
        if channel not in used and hint.search(words):
            return channel
    return None


def check_units(units: Mapping[str, str], signals: Sequence[Signal], wirings: list[Wiring]) -> None:
    """Refuse a `--unit` that misses its signal. In a batch, a record may lack one of that kind."""
    others = {c for each in wirings for c, s in each.items() if not any(map(s.answers_to, units))}
    for name, unit in units.items():
        if any(signal.answers_to(name) for signal in signals) or seconds_in(unit):
            continue
        if not is_known(name) or any(rank(name, channel) is not None for channel in others):
            names = list(dict.fromkeys(signal.name for signal in signals))
            raise InputError(f"--unit {name}={unit} names no signal ({some_of(names)})")


def _resolve(chosen: Mapping[str, str], signals: list[Signal]) -> dict[Channel, str | None]:
    fixed: dict[Channel, str | None] = {}
    for slot, name in chosen.items():
        meant = [s.name for s in signals if fold(s.name) == fold(name)]
        meant += [s.name for s in signals if s.answers_to(name)]
        if fold(name) != "none" and not meant:
            names = [signal.name for signal in signals]
            raise InputError(f"--channel {slot}={name} names no signal ({some_of(names)})")
        found = None if fold(name) == "none" else meant[0]
        if found and found in fixed.values():
            raise InputError(f"--channel gives the signal {found} to two channels")
        fixed[Channel[slot.upper()]] = found
    return fixed


def _fill(
    taken: dict[Channel, str], free: list[Channel], signals: Sequence[Signal]
) -> dict[Channel, str]:
    names = [signal.name for signal in signals if not is_rate(signal.stated_unit)]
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


def some_of(names: list[str]) -> str:
    more = f", and {len(names) - 16} more that `pyalarm inspect` lists" if len(names) > 16 else ""
    return "it has " + (", ".join(names[:16]) or "none") + more
