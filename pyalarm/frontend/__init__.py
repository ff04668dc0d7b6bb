"""Signals in any unit and at any rate in, frames out."""

from pyalarm.frontend.convert import FrontEnd, to_frames

__all__ = ["FrontEnd", "to_frames"]
