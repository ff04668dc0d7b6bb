"""How units are spelt, and where a name ends and its unit begins. Every format reads them so."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from pyalarm.support.text import fold

MILLIVOLTS = {"mv": 1.0, "uv": 1e-3, "v": 1e3, "nv": 1e-6}
MMHG = {"mmhg": 1.0, "torr": 1.0, "kpa": 7.50062, "cmh2o": 0.735559}
MMHG |= {"hpa": 0.750062, "mbar": 0.750062}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
_PER_MINUTE = {"bpm", "/min", "1/min", "beats/min", "rpm"}
_OTHERS = {"nu", "au", "adu", "counts", "%", "ohm", "samples", "°c", "degc", ""}
_SPELLINGS = [
    *((r"[\s._\[\]]", ""), (r"â?μ|\ufffd|micro|^\?+(?=v$)", "u"), ("milli", "m"), ("nano", "n")),
    *(("volts?$", "v"), ("sec(ond)?s?$", "s"), ("^min(ute)?s?$", "min"), ("^h(ou)?rs?$", "h")),
    *(("^days?$", "d"), (r"^(-+|\*|\?|n/?a|nan|none|unknown)$", "")),
    ("^mm(-|of)hg$", "mmhg"),
]
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_COUNTS = re.compile(  # as in WFDB
    rf"(?P<gain>-?{_REAL})(?:\((?P<baseline>-?\d+)\))?/(?!min)(?P<unit>.+)"
)
_MULTIPLE = re.compile(rf"(?P<size>{_REAL})\s*[x*]?\s*(?P<unit>[^\d\s/(.].*)")  # "0.1 mmHg"

_LEAD = r"(?:lead[ _]?)?(?:ml)?(?:i{1,3}|av[rlf]|v\d|mcl\d?)"
_BRACKETS = re.compile(r"(.+?)\s*[(\[{<]\s*((?:[^()]|\([^()]*\))*?)\s*[)\]}>](?:\.\d+)?")
_JOINT = re.compile(r" in |[\s_/,:;.|-]+")
_GLUED = re.compile(
    r"\w+(mmHg|kPa)|\w*[A-Z\d]([muμ]V)|(?i:\w*time(?:stamp)?([mun]s|sec))"
)  # TimeMs
# What else stands in brackets: words that make a name another name, and words that do not.
_PART_OF_NAME = re.compile(rf"{_LEAD}|lead ?\d|mean|map|sys(tolic)?|dia(stolic)?|hr|rate")
_ASIDE = re.compile(r".*\d ?hz\b.*|raw|filtered|wave(form)?|left|right|radial|femoral|invasive")
_OF_TIME = re.compile(r"(?:^|[\W_])t$|time|elapsed|epoch|clock|zeit|temp[so]|tiempo|^(ts|at)$")


@dataclass(frozen=True)
class Unit:
    """A unit as written: a value is (number - baseline) / gain of the unit `name`."""

    name: str  # in one spelling, such as "uv"; empty if none is stated
    gain: float = 1.0
    baseline: float | None = None
    counts: bool = False  # written as counts to a unit, like 200/mV


@lru_cache(maxsize=4096)
def read_unit(text: str) -> Unit:
    """Read "µV", "mm Hg", "0.1 mmHg", or counts to a unit with their zero, as in "16(800)/mmHg"."""
    text = fold(text)
    if found := _COUNTS.fullmatch(text):
        baseline = None if found["baseline"] is None else float(found["baseline"])
        return Unit(_spell(found["unit"]), float(found["gain"]), baseline, counts=True)
    if (found := _MULTIPLE.fullmatch(text)) and float(found["size"]):
        return Unit(_spell(found["unit"]), 1 / float(found["size"]))
    return Unit(_spell(text))


def _spell(unit: str) -> str:
    for pattern, plain in _SPELLINGS:
        unit = re.sub(pattern, plain, unit)
    return unit


def is_unit(text: str) -> bool:
    """Tell whether a text is a unit, or says that there is none."""
    name = read_unit(text).name
    return any(name in known for known in (MILLIVOLTS, MMHG, _SECONDS, _PER_MINUTE, _OTHERS))


def is_rate(unit: str) -> bool:
    """Tell whether a unit counts beats or breaths, as that of no waveform does."""
    return read_unit(unit).name in _PER_MINUTE


def seconds_in(unit: str) -> float | None:
    """Return the length of a unit of time, or None if it is not one."""
    read = read_unit(unit)
    return _SECONDS[read.name] / read.gain if read.name in _SECONDS and read.gain > 0 else None


@lru_cache(maxsize=4096)
def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading such as "II (mV)", "ABP mm Hg" or "time_ms" into name and unit."""
    heading = unicodedata.normalize("NFKC", heading).strip()
    if len(heading) > 200:
        return heading, ""
    if found := re.fullmatch(r"\('([^']*)', '([^']*)'\)", heading):  # a pair, as Python prints it
        heading = f"{found[1]} ({found[2]})"
    return _split_brackets(heading) or _split_words(heading) or (heading, "")


def _split_brackets(heading: str) -> tuple[str, str] | None:
    """What stands in brackets is a unit, known or not, unless it is known as something else."""
    found = _BRACKETS.fullmatch(heading)
    if found is None or (fold(found[2]) == "hg" and _split_words(heading)):  # mm[Hg]
        return None
    name, unit = _split_brackets(found[1]) or (found[1], "")
    parts = [part.strip() for part in found[2].split(",")]
    for part in parts:
        if _PART_OF_NAME.fullmatch(fold(part)):
            name = f"{name} {part}"
        elif not _ASIDE.fullmatch(fold(part)):
            if unit and not is_unit(unit):  # "P1 (ABP) (mmHg)"
                name = f"{name} ({unit})"
            unit = part if is_unit(part) or not is_unit(unit) or not unit else unit
    return name, unit


def _split_words(heading: str) -> tuple[str, str] | None:
    """Without brackets, only a unit that suits the name is one: ECG_HR is not in hours."""
    for joint in _JOINT.finditer(heading, 1):
        name, unit = heading[: joint.start()], heading[joint.end() :].rstrip(".")
        read = read_unit(unit)
        if not read.name or not is_unit(unit) or read != Unit(read.name) or unit[:1].isdigit():
            continue
        if read.name in _SECONDS and not _OF_TIME.search(fold(name)):
            continue
        if fold(unit) == "v" and not re.search(rf"(?:^|[\W_]){_LEAD}$", fold(name)):
            continue  # "ECG V" is a lead, and "II V" is in volts
        return name, unit
    found = _GLUED.fullmatch(heading)
    return (
        (heading[: found.start(found.lastindex or 0)], found[found.lastindex or 0])
        if found
        else None
    )
