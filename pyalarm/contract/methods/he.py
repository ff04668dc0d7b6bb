"""He et al. 2015. The defaults are the paper's weights and its Table 1."""

from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import Method, Parameter

METHOD = Method(
    name="he",
    history=28 * RATE,
    max_wait=4 * RATE,
    features=(
        "lead",
        "ecg_sqi_permille",
        "abp_sqi_permille",
        "ecg_gap_ms",
        "abp_gap_ms",
        "lowest_rate_dbpm",
        "highest_rate_dbpm",
        "unrated_epochs",
        "widest_qrs_ms",
    ),
    stages=("beat", "kmeans_beat", "qrs_width", "jsqi", "wsqi", "kalman"),
    beat_stages=(0,),
    doubt_stages=(3,),
    parameters=(
        Parameter("ETA_1", 50, 0, 100, "weight of the beat counts against the matches, %"),
        Parameter("ETA_2", 40, 0, 100, "weight of the global ECG SQI against the local, %"),
        Parameter("ETA", 70, 0, 100, "share of its wSQI that an abnormal pulse keeps, %"),
        Parameter("E_A", 0, 0, 2000, "asystole: margin below the limit, ms"),
        Parameter("Q_A", 0, 0, 100, "asystole: SQI to exceed, %"),
        Parameter("E_B", 0, 0, 30, "bradycardia: margin above the limit, bpm"),
        Parameter("Q_B", 50, 0, 100, "bradycardia: SQI to exceed, %"),
        Parameter("E_T", 0, 0, 40, "tachycardia: margin below the limit, bpm"),
        Parameter("Q_T", 90, 0, 100, "tachycardia: SQI to exceed, %"),
        Parameter("E_VT", 0, 0, 30, "vtach: margin below the limit, bpm"),
        Parameter("W_VT", 120, 80, 200, "vtach: QRS width to stay under, ms"),
        Parameter("Q_VT", 50, 0, 100, "vtach: SQI to exceed, %"),
        Parameter("R_VF", 150, 100, 150, "vfib: rate to stay under, bpm"),
        Parameter("Q_VF", 50, 0, 100, "vfib: SQI to exceed, %"),
    ),
)
