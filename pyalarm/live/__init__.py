"""Streaming a recording at the bedside's pace, with a live view and a log."""
