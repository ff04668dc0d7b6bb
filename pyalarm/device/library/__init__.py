"""The C library as source for someone else's build."""

from pyalarm.device.library.amalgamation import amalgamate, public_header
from pyalarm.device.library.built_in import built_in_source

__all__ = ["amalgamate", "built_in_source", "public_header"]
