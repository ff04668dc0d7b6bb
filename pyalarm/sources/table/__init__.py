"""Text exports: CSV, TSV and their kin. docs/tables.md says what is read, and how.

`stream` gives the lines. `block` finds the numbers among them, `headings` and `exporters` explain
the lines above, `timing` finds the time, and `layout` holds what these found. `rows` parses the
numbers and `clock` the timestamps. `timeline` measures the rate and the gaps, `track` puts the
samples in their places, and `reader` makes a source of it all.
"""
