"""Eerikäinen et al. 2016. Its model is five random forests, one for each type of alarm."""

from pyalarm.contract.frames import RATE
from pyalarm.contract.methods import Method

_EACH_SIGNAL = (
    "channel",
    "pause_ms",
    "rate_bpm",
    "of_limit_permille",
    "most_spi_permille",
    "least_spi_permille",
    "noise_256ths",
)

METHOD = Method(
    name="eerikainen",
    history=24 * RATE,
    features=(
        "f1_permille",
        "delay_ms",
        *(f"{side}_{name}" for side in ("first", "second") for name in _EACH_SIGNAL),
    ),
    # A delay's value is 1000 times the earlier channel, plus the frames.
    stages=("r_peak", "noise_level", "onset", "delay", "purity_2s", "purity_4s"),
    beat_stages=(0, 2),
)
