"""Checks ICU arrhythmia alarms against ECG, arterial pressure and pulse oximetry.

The names in `__all__` are the public API. Every submodule is private and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

__all__ = [
    "Alarm",
    "AlarmType",
    "DeviceError",
    "FrontEnd",
    "InputError",
    "LiveBed",
    "Model",
    "Module",
    "Patient",
    "PyalarmError",
    "ReadOptions",
    "Reason",
    "Verdict",
    "judge",
    "open_record",
    "scan",
    "to_frames",
]

if TYPE_CHECKING:
    from pyalarm.contract.alarms import Alarm, AlarmType, Patient
    from pyalarm.contract.model import Model
    from pyalarm.contract.reasons import Reason
    from pyalarm.contract.verdicts import Verdict
    from pyalarm.errors import DeviceError, InputError, PyalarmError
    from pyalarm.frontend import FrontEnd, to_frames
    from pyalarm.live.beds.public import LiveBed
    from pyalarm.module import Module, judge
    from pyalarm.scanning import scan
    from pyalarm.sources import ReadOptions, open_record
else:
    _HOMES = (
        *("errors", "contract.alarms", "contract.reasons", "contract.model", "contract.verdicts"),
        *("module", "frontend", "sources", "scanning", "live.beds.public"),
    )

    def __getattr__(name: str) -> object:
        """Import on first use, so that `pyalarm --help` loads neither NumPy nor SciPy."""
        if name in __all__:
            for home in _HOMES:
                if hasattr(module := import_module(f"{__name__}.{home}"), name):
                    return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
