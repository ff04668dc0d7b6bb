"""The limits that keep the cost of a recording in proportion to the data in it."""

from pyalarm.errors import InputError

MAX_DAYS = 100
MAX_SIGNALS = 1024
MAX_RECORDS = 20_000_000  # of a .vital or EDF file, whose places are held in memory

_DAY = 86400  # s
_FREE_DAYS = 3  # that any recording may last, however little it holds
_LEAST_BYTES = 10  # to each further second; one packed ECG takes over ten times as many


def check_days(seconds: float) -> None:
    if not seconds <= MAX_DAYS * _DAY:
        raise InputError(f"its times span {seconds / _DAY:.5g} days, and the limit is {MAX_DAYS}")


def check_span(seconds: float, size: float) -> None:
    """Refuse a recording of `size` bytes that is nearly all gap, since gaps take time to judge."""
    check_days(seconds)
    if seconds > (most := _FREE_DAYS * _DAY + size / _LEAST_BYTES):
        raise InputError(
            f"its times span {seconds / _DAY:.3g} days, and the limit for so little signal is "
            f"{most / _DAY:.3g}: was a clock wrong, or set while it was recorded?"
        )
