"""The sampling rate, where a line above the rows states it."""

import re
from collections.abc import Iterator, Sequence

from pyalarm.frontend.units import seconds_in
from pyalarm.support.text import fold

_NUMBER = r"\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_STATED = r"\s*(?:[(\[](?P<unit>\w+)[)\]])?[\s:=,;\"']*(?P<rest>\d.*)"
_RATE = re.compile(rf"(?:\bs(?:ampl\w*)?[ _]?(?:rate|freq\w*)|\bfs|^\W*rate(?=.*hz)){_STATED}")
_INTERVAL = re.compile(rf"(?:\bsampl\w*[ _]?(?:interval|period)|^\W*interval){_STATED}")
_PER_SAMPLE = re.compile(rf"({_NUMBER}) ?([a-zμ]+)/sample")
_UNDER_NAMES = re.compile(rf"(?P<unit>)\W*(?P<rest>(?:{_NUMBER} ?k?hz\W*)+)$")
_HERTZ = {"hz": 1, "khz": 1000, "sps": 1, "samples": 1}


def stated_rate(lines: Sequence[str]) -> float | None:
    """Find "Sampling rate: 250 Hz", "Interval= 0.004 s" or "4 msec/sample", if all lines agree."""
    rates = {rate for line in lines if len(line) < 4096 for rate in _rates(fold(line))}
    return rates.pop() if len(rates) == 1 else None


def rate_in_unit(unit: str) -> float | None:
    """rdsamp -pS numbers the samples, and gives their interval as the unit."""
    found = re.fullmatch(rf"({_NUMBER}) (\w+)", unit)
    return _rate_from(found[1], found[2]) if found else None


def _rates(line: str) -> Iterator[float | None]:
    """Yield the rate that a line gives for each column, or for all; None if it is unclear."""
    if each := _PER_SAMPLE.search(line):
        yield _rate_from(each[1], each[2])
    elif found := (rate := _RATE.search(line) or _UNDER_NAMES.match(line)) or _INTERVAL.search(
        line
    ):
        rest = found["rest"]
        if "." in rest or "," in line[: found.start("rest")] or rest.count(",") > 1:
            rest = re.sub(r",(?!\d{3} ?hz)", ";", rest)  # these commas part cells
        cells = re.match(rf"(?:{_NUMBER} ?[a-zμ]*[\s;\"]*)+", rest)
        for number, unit in re.findall(rf"({_NUMBER})[\s;]*([a-zμ]*)", cells[0] if cells else ""):
            if re.fullmatch(r"[1-9]\d?,\d{3}", number) and rate:  # thousands, or decimals
                yield None
            else:
                yield _rate_from(number, found["unit"] or unit or ("hz" if rate else ""))


def _rate_from(number: str, unit: str) -> float | None:
    """Return a rate, or the rate that an interval stands for: 0.002778 s is 360 Hz, rounded."""
    value = float(number.replace(",", "."))
    if not 0 < value < 1e9:
        return None
    if unit in _HERTZ:
        return value * _HERTZ[unit]
    if not (scale := seconds_in(unit)):
        return None
    rate = 1 / (value * scale)
    digits = re.sub(r"e.*|\D", "", number).strip("0")
    doubt = 1 / int(digits) if len(digits) > 2 else 1e-9
    near = (round(rate, decimals) for decimals in range(7))
    return next((each for each in near if abs(each - rate) <= doubt * rate), rate)
