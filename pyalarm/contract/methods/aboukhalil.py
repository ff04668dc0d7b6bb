"""Aboukhalil et al. 2008. The defaults are the paper's Table 5."""

from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import Method, Parameter

METHOD = Method(
    name="aboukhalil",
    history=21 * RATE,
    default_wait=4 * RATE,
    max_wait=4 * RATE,
    features=(
        "beats",
        "longest_gap_ms",
        "abnormal_beats",
        "abnormal_ms",
        *(f"rate_{count}_dbpm" for count in range(1, 11)),
    ),
    stages=("onset", "abnormality"),
    beat_stages=(0,),
    doubt_stages=(1,),
    parameters=(
        Parameter("T_A", 3, 1, 6, "asystole: longest pulse-to-pulse interval, s"),
        Parameter("E_B", 7, 0, 20, "bradycardia: margin above the limit, bpm"),
        Parameter("N_B", 3, 1, 10, "bradycardia: longest intervals averaged"),
        Parameter("E_T", 20, 0, 20, "tachycardia: margin below the limit, bpm"),
        Parameter("N_T", 1, 1, 10, "tachycardia: shortest intervals averaged"),
        Parameter("T_T", 4, 0, 6, "tachycardia: total length of abnormal beats, s"),
        Parameter("M_T", 5, 0, 5, "tachycardia: abnormal beats allowed"),
        Parameter("N_VT", 1, 1, 10, "vtach: shortest intervals averaged"),
        Parameter("M_VT", 0, 0, 5, "vtach: abnormal beats allowed"),
        Parameter("R_VT", 80, 80, 150, "vtach: highest rate, bpm"),
        Parameter("N_VF", 7, 1, 10, "vfib: shortest intervals averaged"),
        Parameter("T_VF", 2, 0, 6, "vfib: total length of abnormal beats, s"),
        Parameter("R_VF", 150, 90, 175, "vfib: highest rate, bpm"),
    ),
)
