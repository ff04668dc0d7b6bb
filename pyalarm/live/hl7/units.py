"""The units of OBX-6, as codes of ISO/IEEE 11073, as their names, or in UCUM."""

import re
from functools import lru_cache

MILLIVOLT, MMHG, SECOND = "mV", "mmHg", "s"

_UNITS = {
    (MILLIVOLT, 1.0): ("266418", "mdc_dim_milli_volt", "mv"),
    (MILLIVOLT, 1e-3): ("266419", "mdc_dim_micro_volt", "uv", "\u03bcv"),
    (MILLIVOLT, 1e-6): ("266420", "mdc_dim_nano_volt", "nv"),
    (MILLIVOLT, 1e3): ("266400", "mdc_dim_volt", "mdc_dim_x_volt", "v"),
    (MMHG, 1.0): ("266016", "mdc_dim_mmhg", "mm[hg]", "mmhg"),
    (MMHG, 7.50062): ("265987", "mdc_dim_kilo_pascal", "kpa"),
    (MMHG, 0.735559): ("266048", "mdc_dim_cm_h2o", "cm[h2o]", "cmh2o"),
    (SECOND, 1.0): ("264320", "mdc_dim_sec", "s"),
    (SECOND, 1e-3): ("264338", "mdc_dim_milli_sec", "ms"),
    (SECOND, 1e-6): ("264339", "mdc_dim_micro_sec", "us"),
}
_SPELLINGS = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings}
_NO_UNIT = {"", "262656", "mdc_dim_dimless", "1"}
_NUMBER = r"\d{1,9}(?:\.\d{1,12})?"
_SCALED = re.compile(rf"(?:({_NUMBER})[.*])?([^\d./*][^./*]*)(?:/({_NUMBER}))?", re.ASCII)


@lru_cache(maxsize=256)
def unit_of(code: str, name: str = "") -> tuple[str, float] | None:
    """Return mV, mmHg or s, and how many of it the unit is; None if none is stated.

    Any other unit is returned as an empty name. UCUM may hold a factor, as in 10.mV/4096.
    """
    spellings = [each.casefold() for each in (code, name)]
    for spelling in spellings:
        if spelling in _SPELLINGS:
            return _SPELLINGS[spelling]
        if (found := _SCALED.fullmatch(spelling)) and found[2] in _SPELLINGS:
            base, size = _SPELLINGS[found[2]]
            times, over = float(found[1] or 1), float(found[3] or 1)
            return (base, size * times / over) if times and over else ("", 1.0)
    return None if spellings[0] in _NO_UNIT else ("", 1.0)
