"""The codes of ISO/IEEE 11073 and of vendors, those of waves, and a site's own words for both."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import lru_cache

from pyalarm.contract.alarms import AlarmType
from pyalarm.frontend.naming import is_known

_SIGNALS = range(2 << 16, 3 << 16)  # a code is 65536 x its partition + its term
SYMBOL = re.compile(r"(MDCX?|MNDRY|NOM)_", re.IGNORECASE)
_PLAIN = re.compile(r"[\w -]{1,24}", re.ASCII)

_LEADS = {"I": 131329, "II": 131330, "III": 131389, "AVR": 131390, "AVL": 131391, "AVF": 131392}
_LEADS |= {"V": 131395, "MCL": 131403, "MCL1": 131404} | {f"V{n}": 131330 + n for n in range(1, 7)}
WAVES = {  # by our name for the signal
    **{lead: (code, f"MDC_ECG_ELEC_POTL_{lead}") for lead, code in _LEADS.items()},
    "ECG": (131328, "MDC_ECG_ELEC_POTL"),
    "ART": (150032, "MDC_PRESS_BLD_ART"),
    "ABP": (150036, "MDC_PRESS_BLD_ART_ABP"),
    "AO": (150028, "MDC_PRESS_BLD_AORT"),
    "PAP": (150044, "MDC_PRESS_BLD_ART_PULM"),
    "CVP": (150084, "MDC_PRESS_BLD_VEN_CENT"),
    "line": (150016, "MDC_PRESS_BLD"),  # any line: OBX-20 tells which
    "PLETH": (150452, "MDC_PULS_OXIM_PLETH"),
}
_WAVE_CODES = {code: signal for signal, (code, _) in WAVES.items()}
_WAVE_NAMES = {name: signal for signal, (_, name) in WAVES.items()}
_WAVE_NAMES |= {f"MDC_ECG_ELEC_POTL_MCL{n}": f"MCL{n}" for n in range(2, 7)}
_ARTERIES = {"FEMORAL": "FAP", "BRACHIAL": "BAP", "UMB": "UAP"}
_WAVE_NAMES |= {f"MDC_PRESS_BLD_ART_{artery}": signal for artery, signal in _ARTERIES.items()}
_LINES = {"artery": "ART", "pulmonary-artery": "PAP"}
_RECORDER = {"ECG_WAV": "ECG", "IABP_WAV": "ABP", "PAP_WAV": "PAP", "PLETH_WAV": "PLETH"}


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


def is_standard(system: str) -> bool:
    """Tell whether a coding system's numbers are the standard's. In another they mean anything."""
    return system.upper() in ("", "MDC", "MDIL") or "11073" in system


def signal_of(code: str, name: str, system: str, site: Sequence[str], in_volts: bool) -> str | None:
    """Return our name for a wave, or None. `site` is OBX-20."""
    by_code = _WAVE_CODES.get(number(code))
    if not is_standard(system) and by_code != name.upper():
        by_code = None
    # Where the two disagree the name wins, since senders get numbers wrong more often.
    signal = _WAVE_NAMES.get(name.upper().replace("_ECG_LEAD_", "_ECG_ELEC_POTL_")) or by_code
    if signal == "line":
        return next(filter(None, (_LINES.get(part.lower()) for part in site)), None)
    if signal:
        return None if signal == "CVP" else signal
    if code in _RECORDER:  # as in ECG_WAV^device/ECG_II@100
        lead = name.rpartition("/")[2].partition("@")[0].upper().removeprefix("ECG_")
        return lead if code == "ECG_WAV" and lead in _LEADS else _RECORDER[code]
    if is_any_lead(code, system):
        return "ECG" if in_volts else None
    if number(code) in _SIGNALS or SYMBOL.match(name):
        return None
    plain = (name or code).rpartition("/")[2]
    return plain.upper() if _PLAIN.fullmatch(plain) and is_known(plain) else None
