"""Plain text for a terminal."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """Return text from a record with nothing in it that a terminal would act on."""
    return "".join(char if char.isprintable() else "?" for char in text)


def table(rows: Sequence[Sequence[object]], align: str = "") -> str:
    """Lay out rows in columns; `align` has an "r" for each column that is set to the right."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = align.ljust(len(widths))
    return "\n".join(
        "  ".join(
            cell.rjust(width) if side == "r" else cell.ljust(width)
            for cell, width, side in zip(row, widths, sides, strict=True)
        ).rstrip()
        for row in cells
    )


def counted(count: int, noun: str) -> str:
    """Return "1 record" or "2 records"."""
    return f"{count} {noun}" + ("" if count == 1 else "es" if noun.endswith("ch") else "s")
