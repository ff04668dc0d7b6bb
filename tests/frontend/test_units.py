import pytest

from pyalarm.frontend.units import MILLIVOLTS, MMHG, read_unit, seconds_in, split_unit

HEADINGS = {
    ("ABP", "mm Hg"): ["ABP mm Hg", "ABP (mm Hg)", "ABP in mm Hg", "ABP, mm Hg", "ABP [ mm Hg ]"],
    ("ABP", "mmHg"): [
        "ABP/mmHg",
        "ABPmmHg",
        "ABP{mmHg}",
        "ABP-mmHg",
        "ABP..mmHg.",
        "ABP (radial) (mmHg)",
    ],
    ("ABP", "mm_Hg"): ["ABP_mm_Hg"],
    ("ABP", "mm[Hg]"): ["ABP (mm[Hg])", "ABP mm[Hg]"],
    ("ABP", "16(800)/mmHg"): ["ABP (16(800)/mmHg)"],
    ("ECG II", "mV"): ["ECG (II) (mV)", "ECG (II, mV)", "ECG II: mV", "('ECG II', 'mV')"],
    ("ECG", ""): ["ECG", "ECG (.5 - 35 Hz)", "ECG (raw)"],
    ("II", "V"): ["II V", "II_V", "II (V)"],
    ("II", "furlongs"): ["II (furlongs)"],
    ("ABP mean", "mmHg"): ["ABP (mean) [mmHg]"],
    ("time", "ms"): ["time_ms", "timems", "time in ms", "time [ms]"],
    **{(whole, ""): [whole] for whole in ("ECG V", "ECG_HR", "ABP_min", "ART_S", "SNUADC/ART")},
}


@pytest.mark.parametrize(("split", "headings"), HEADINGS.items(), ids=str)
def test_a_name_and_its_unit(split, headings):
    assert {split_unit(heading) for heading in headings} == {split}


@pytest.mark.parametrize(
    ("known", "size", "spellings"),
    [
        (MILLIVOLTS, 1e-3, "uV|µV|μV|ÂµV|microvolts|micro V|1000/mV|0.001 mV"),
        (MILLIVOLTS, 1, "mV|MV|milliVolt|m V"),
        (MILLIVOLTS, 1e3, "V|Volts"),
        (MMHG, 1, "mmHg|mm Hg|mm-Hg|mm of Hg|mm[Hg]|MMHG|Torr"),
        (MMHG, 0.1, "0.1 mmHg|10/mmHg"),
        (MMHG, 0.735559, "cmH2O|cm H₂O"),
    ],
)
def test_spellings(known, size, spellings):
    for spelling in spellings.split("|"):
        unit = read_unit(spelling)
        assert known[unit.name] / unit.gain == pytest.approx(size), spelling


def test_units_of_time():
    spellings = ["sec", "milliSec", "0.004 sec", "hrs", "days", "mV", "1/min"]
    assert list(map(seconds_in, spellings)) == [1, 1e-3, 0.004, 3600, 86400, None, None]
