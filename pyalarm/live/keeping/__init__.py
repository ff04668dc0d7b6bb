"""`listen --keep`: the records and the journal from which a ward's trial is scored."""

from pyalarm.live.keeping.keeper import Evidence, Keeper
from pyalarm.live.keeping.shelf import Caps

__all__ = ["Caps", "Evidence", "Keeper"]
