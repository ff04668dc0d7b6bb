"""What the codes of ISO/IEEE 11073 and of vendors stand for. A site's own words come first."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import lru_cache

from pyalarm.contract.alarm_texts import alarm_type_of, limit_of
from pyalarm.contract.alarms import AlarmType
from pyalarm.frontend.naming import is_known

ALARM = 196616  # MDC_EVT_ALARM

_SIGNALS = range(2 << 16, 3 << 16)  # a code is 65536 x its partition + its term
_EVENTS = range(3 << 16, 4 << 16)
_SYMBOL = re.compile(r"(MDCX?|MNDRY|NOM)_", re.IGNORECASE)
_PLAIN = re.compile(r"[\w -]{1,24}", re.ASCII)

_LEADS = {"I": 131329, "II": 131330, "III": 131389, "AVR": 131390, "AVL": 131391, "AVF": 131392}
_LEADS |= {"V": 131395, "MCL": 131403} | {f"V{n}": 131330 + n for n in range(1, 7)}
WAVES = {  # by our name for the signal
    **{lead: (code, f"MDC_ECG_ELEC_POTL_{lead}") for lead, code in _LEADS.items()},
    "ECG": (131328, "MDC_ECG_ELEC_POTL"),
    "ART": (150032, "MDC_PRESS_BLD_ART"),
    "ABP": (150036, "MDC_PRESS_BLD_ART_ABP"),
    "PAP": (150044, "MDC_PRESS_BLD_ART_PULM"),
    "CVP": (150084, "MDC_PRESS_BLD_VEN_CENT"),
    "line": (150016, "MDC_PRESS_BLD"),  # any line: OBX-20 tells which
    "PLETH": (150452, "MDC_PULS_OXIM_PLETH"),
}
_WAVE_CODES = {code: signal for signal, (code, _) in WAVES.items()}
_WAVE_NAMES = {name: signal for signal, (_, name) in WAVES.items()}
_LINES = {"artery": "ART", "pulmonary-artery": "PAP"}
_RECORDER = {"ECG_WAV": "ECG", "IABP_WAV": "ABP", "PAP_WAV": "PAP", "PLETH_WAV": "PLETH"}

EVENTS = {
    AlarmType.ASYSTOLE: (199684, "MDC_EVT_ECG_ASYSTOLE"),
    AlarmType.BRADYCARDIA: (199694, "MDC_EVT_ECG_BRADY_EXTREME"),
    AlarmType.TACHYCARDIA: (199730, "MDC_EVT_ECG_TACHY_EXTREME"),
    AlarmType.VTACH: (199832, "MDC_EVT_ECG_V_TACHY"),
    AlarmType.VFIB: (199806, "MDC_EVT_ECG_V_FIB"),
    AlarmType.VFIB_VTACH: (258052, "MDC_EVT_ECG_V_FIB_TACHY"),
}
_EVENT_CODES = {code: kind for kind, (code, _) in EVENTS.items()}
_EVENT_NAMES = {name: kind for kind, (_, name) in EVENTS.items()}
_MINDRAY_VFIB_VTACH = 30010


@dataclass(frozen=True)
class WaveRule:
    """What a site says of a wave. What it leaves out is taken from the message."""

    signal: str | None = None  # such as II, ABP or PLETH; "none" leaves the wave out
    unit: str | None = None
    resolution: float | None = None
    rate: float | None = None


@dataclass(frozen=True, eq=False)
class Dialect:
    """A site's own codes and texts, each under its `key`. An alert of None is never judged."""

    waves: Mapping[str, WaveRule] = field(default_factory=dict)
    alerts: Mapping[str, AlarmType | None] = field(default_factory=dict)
    zone: tzinfo | None = None


def key(text: str) -> str:
    """Return a code or text without its case, padding and stars."""
    return " ".join(re.sub("[*\ue40d\0]", " ", text).casefold().split()).rstrip("^")


def number(code: str) -> int:
    """Return a code as a number, or 0 if it is not one."""
    return int(code) if code.isascii() and code.isdecimal() and len(code) < 12 else 0


@lru_cache(maxsize=1024)
def wave_rule(dialect: Dialect, code: str, name: str, system: str) -> WaveRule:
    spellings = (f"{code}^{name}^{system}", f"{code}^{name}", name, code)
    return next(filter(None, (dialect.waves.get(key(each)) for each in spellings)), WaveRule())


def is_any_lead(code: str, system: str) -> bool:
    """Capsule has one code for every lead of the ECG."""
    return (code, system.upper()) == ("27", "CAPSULE")


def is_event(code: str, name: str) -> bool:
    return number(code) in _EVENTS or "_EVT_" in name.upper()


def signal_of(code: str, name: str, system: str, site: Sequence[str], in_volts: bool) -> str | None:
    """Return our name for a wave, or None. `site` is OBX-20."""
    # Where the two disagree the name wins, since senders get numbers wrong more often.
    signal = _WAVE_NAMES.get(name.upper()) or _WAVE_CODES.get(number(code))
    if signal == "line":
        return next(filter(None, (_LINES.get(part.lower()) for part in site)), None)
    if signal:
        return None if signal == "CVP" else signal
    if code in _RECORDER:  # as in ECG_WAV^device/ECG_II@100
        lead = name.rpartition("/")[2].partition("@")[0].upper().removeprefix("ECG_")
        return lead if code == "ECG_WAV" and lead in _LEADS else _RECORDER[code]
    if is_any_lead(code, system):
        return "ECG" if in_volts else None
    if number(code) in _SIGNALS or _SYMBOL.match(name):
        return None
    plain = (name or code).rpartition("/")[2]
    return plain.upper() if _PLAIN.fullmatch(plain) and is_known(plain) else None


def alarm_of(dialect: Dialect, code: str, name: str, system: str, text: str) -> AlarmType | None:
    """Return the type of an event, or None if it is another or its parts contradict each other."""
    for spelling in (f"{code}^{name}^{system}", f"{code}^{name}", name, code, text):
        if key(spelling) in dialect.alerts:
            return dialect.alerts[key(spelling)]
    value = number(code)
    if value == _MINDRAY_VFIB_VTACH and "MNDRY" in (name + system).upper():
        return AlarmType.VFIB_VTACH if _fits(name, AlarmType.VFIB_VTACH) else None
    if value in _EVENTS and value != ALARM:  # a standard code is final, whatever its text
        by_code = _EVENT_CODES.get(value & ~1)  # Philips uses the lowest bit for the alert's source
        return by_code if by_code is not None and _fits(name, by_code) else None
    if _SYMBOL.match(name) and value != ALARM:
        return _named(name)
    words = [each for each in ("" if value == ALARM else name, text) if each]
    kinds = {alarm_type_of(each) for each in words or [code]}
    return kinds.pop() if len(kinds) == 1 else None


def assumed_limit(code: str, name: str, text: str) -> int | None:
    """Return the limit that an alarm's words imply. A standard code is final here too."""
    limits = () if is_event(code, name) else map(limit_of, (code, name, text))
    return next(filter(None, limits), None)


def _named(name: str) -> AlarmType | None:
    return _EVENT_NAMES.get(name.upper(), alarm_type_of(name))


def _fits(name: str, kind: AlarmType) -> bool:
    """Tell whether a code's name leaves its meaning alone. A screen text may be in any language."""
    named = _named(name)
    return named == kind or (named is None and not _SYMBOL.match(name))
