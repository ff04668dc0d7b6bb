"""Where signals come from: recordings of each format, the synthetic patient, and their alarms."""

from pyalarm.sources.listing import Listing, list_records
from pyalarm.sources.options import ReadOptions
from pyalarm.sources.recording import Recording, open_record
from pyalarm.sources.tables import LabelledAlarm

__all__ = [
    "LabelledAlarm",
    "Listing",
    "ReadOptions",
    "Recording",
    "list_records",
    "open_record",
]
