"""Beds in real time: a recording streamed at the bedside's pace, and a ward fed by monitors."""
