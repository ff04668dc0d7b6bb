"""Explaining the lines above a block of numbers: names, units, a rate, and mere titles."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from pyalarm.frontend.naming import is_known
from pyalarm.frontend.units import is_unit, split_unit
from pyalarm.sources.table.block import RowBlock
from pyalarm.sources.table.cells import SPACES, filled, is_value, is_word, split
from pyalarm.sources.table.rates import rate_in_unit, stated_rate
from pyalarm.sources.table.timing import is_time_name
from pyalarm.support import text
from pyalarm.support.text import fold

_MOST_BELOW = 12  # lines between the names and the numbers
_REMARK = re.compile(r"\s*(#+|%+|//)(?!N/A)\s*")
_UNIT_LABEL = re.compile(r"\W*(units?|einheit|unités?|(physical )?dimension)\W*")
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")  # pandas
# Words that belong to the one before them, where only spaces part the headings.
_SECOND_WORDS = [
    re.compile(r".* (\([^)]*\)|\[[^]]*\]|hg|[muμ]v|mmhg|mm|kpa|cmh2o|m?s|sec|bpm|nu)"),
    re.compile(r"(elapsed|date) time|time date|sample (#|interval)|.* pressure"),
    re.compile(r"(e[ck]g|lead|e[ck]g lead) (lead|i+|av[rlf]|v\d?)( [(\[]\S*| [muμ]v)?"),
]


@dataclass
class Headings:
    """What the lines above the numbers say."""

    names: list[str]  # one for each column, with a unit if it is written there
    end: int  # the first line that is a row
    units: list[str] = field(default_factory=list)
    aliases: list[str] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)  # of the samples in the last columns
    rate: float | None = None  # Hz
    start: str = ""
    epoch: float | None = None  # seconds by a clock that the blocks of a file share
    from_epoch: bool = False  # the time column counts from `epoch`
    unbroken: bool = False  # the exporter never leaves out a row, so its rate alone keeps time
    remarks: list[str] = field(default_factory=list)
    score: tuple[float, ...] = ()  # how well the names fit the block


def explain(lines: Sequence[str], block: RowBlock, chosen: Collection[str]) -> Headings:
    """Find the line of names, then give each line below it a meaning until the rows begin."""
    score, at, names = max(_candidates(lines, block, chosen), default=((0.0, 0.0), -1, []))
    if not any(score[:3]):
        at, names = -1, []
    found = Headings(names, at + 1, score=score)
    if names:
        found.remarks.append(f"line {at + 1} names the columns")
    shift = [""] if _lacks_index(lines, block, names) else []
    found.names = shift + names
    above = shift + heading_cells(lines[at - 1], block) if at > 0 else []
    if _is_units(above) and all(map(is_unit, above[1:])) and len(above) == len(found.names):
        _take_units(found, above, at - 1)

    labelled = 0 in block.numeric and not any(map(is_known, found.names[:1]))
    empty = 0
    for index in range(at + 1, min(at + _MOST_BELOW if names else block.first, len(lines) - 1) + 1):
        cells = split(lines[index], block.delimiter)
        after = split(lines[index + 1], block.delimiter) if index + 1 < len(lines) else []
        if _is_rule(cells) and cells != after and lines[index] != lines[index - 1]:
            found.end = index + 1
        elif _is_empty_row(found.names, cells):
            if names and (empty := empty + 1) > 2:
                break
        elif is_count_row(found.names, cells, after):
            found.end = index + 1
            found.remarks.append(f"line {index + 1} counts the samples")
        elif _is_about_columns(cells, after, labelled) or (
            index < block.first and (not names or _is_remark(lines[index]))
        ):
            if not any(map(is_word, cells)):
                break
            found.end = index + 1
            _take_line(found, shift, heading_cells(lines[index], block), index)
        else:
            break
    if lines[found.end : found.end + 1] == [""] != lines[found.end + 1 : found.end + 2]:
        found.end += 1  # one blank line sets the headings off
    found.rate = stated_rate(lines[: found.end]) or rate_in_unit("".join(found.units[:1]))
    return found


def heading_cells(line: str, block: RowBlock) -> list[str]:
    """Split a line of headings, whose delimiter need not be that of the numbers."""
    return max(_splittings(line, block), key=lambda each: each[0])[1]


def _splittings(line: str, block: RowBlock) -> Iterator[tuple[int, list[str]]]:
    """Yield the ways to split a line, each with its fit to the block: 2 exact, 1 possible, or 0."""
    if remark := _REMARK.match(line):
        line = line[remark.end() :] if line[remark.end() :][:1] not in ",;|" else line
        line = re.sub(r"(?i)^(columns?|fields|names) ?[:=] ?", "", line)
    own = [_UNNAMED.sub("", cell) for cell in split(line, block.delimiter)]
    named = filled(own)
    if block.delimiter != SPACES and 2 * sum(map(bool, own)) >= len(block.numeric):
        exact = block.filled <= len(own) and named <= max(block.width, block.filled)
        yield (2 if exact else int(named >= block.filled - 1)), own
    else:
        yield (2 if named == block.width else int(abs(named - block.width) == 1)), own
    if block.delimiter == "\t" and named > block.width == sum(map(bool, own)):
        yield 2, [cell for cell in own if cell]  # lined up with extra tabs
    if block.delimiter != SPACES and len(own) > 1:
        return

    words = split(line, SPACES)
    others = [split(line, mark) for mark in text.DELIMITERS if mark != SPACES and mark in line]
    others += [words, re.split(r"\s{2,}", line.strip())]
    for pattern in _SECOND_WORDS:
        joined: list[str] = []
        for word in words:
            if joined and pattern.fullmatch(fold(f"{joined[-1]} {word}")):
                word = f"{joined.pop()} {word}"
            joined.append(word)
        others.append(words := joined)
    for cells in others:
        if filled(cells) in (block.filled, block.width) and len(cells) > 1:
            yield 2, cells


def _candidates(
    lines: Sequence[str], block: RowBlock, chosen: Collection[str]
) -> Iterator[tuple[tuple[float, ...], int, list[str]]]:
    """Score each line that could hold the names. Of equals, the lowest in the file wins."""
    for at, line in enumerate(lines[: block.first]):
        if not any(map(is_word, split(line, block.delimiter))):
            continue
        for fit, cells in _splittings(line, block):
            bare = [split_unit(cell)[0] for cell in cells]
            timed = any(map(is_time_name, bare))
            known: float = timed + sum(is_known(name) or fold(name) in chosen for name in bare)
            if any(map(is_value, cells)) and known < 2 and not (timed and len(cells) > 2):
                continue
            words = sum(is_word(cell) and not is_unit(cell.strip("()[]")) for cell in cells)
            if not words:  # a row of units, in which V is no lead
                known = min(known, 0.5)
            yield (known * bool(fit), fit == 2, known, fit, words), at, cells

    # pandas numbers the columns that have no names.
    cells = split(lines[0], block.delimiter)
    numbers = cells[1:] if cells[:1] == [""] else cells
    counting = len(numbers) > 1 and numbers == [str(each) for each in range(len(numbers))]
    if counting and chosen and {*chosen} <= {*numbers, "none"}:
        yield (len(chosen), True, len(chosen), 2, 0), 0, cells


def _lacks_index(lines: Sequence[str], block: RowBlock, names: list[str]) -> bool:
    """Tell whether the first column has no heading at all, as R and pandas write their index."""
    if not names or len(names) != block.width - 1 or block.width > block.filled:
        return False
    rows = [split(line, block.delimiter) for line in lines[block.first : block.first + 50]]
    firsts = [row[0] for row in rows if row]
    if not is_time_name(split_unit(names[0])[0]):
        numbers = [text.to_number(cell) for cell in firsts]
        known = [number for number in numbers if number is not None]
        return len(set(firsts)) == len(firsts) and known == sorted(known)
    return firsts in ([str(n + base) for n in range(len(firsts))] for base in (0, 1))


def is_count_row(names: Sequence[str], cells: Sequence[str], after: Sequence[str]) -> bool:
    """Tell the number of samples that stands under each name from a first sample."""
    counts = [cell.removesuffix(" samples") for cell in cells if cell]
    if not counts or not all(count.isdecimal() and len(count) < 19 for count in counts):
        return False
    labelled = sum(bool(re.fullmatch(r"CH\d+", name)) for name in names) == len(counts)
    alike = len(counts) > 1 and len(set(counts)) == 1 and int(counts[0]) >= 100
    if labelled and len(counts) < filled(names):  # no time stands beside them
        return True
    following = [text.to_number(cell) or 0 for cell in after[: filled(after)][-len(counts) :]]
    return (labelled or alike) and all(
        count > 1 and (abs(value - count) > count / 10 or value % 1)
        for count, value in zip(map(int, counts), following, strict=False)
    )


def _is_empty_row(names: Sequence[str], cells: Sequence[str]) -> bool:
    """Tell whether a line has nothing in it, or only a note such as VitalDB's "Case started"."""
    if any(map(is_value, cells)) or _is_units(cells):
        return False
    said = [at for at, cell in enumerate(cells) if is_word(cell)]
    if not said or len(cells) != len(names):
        return not said
    return any(map(is_known, names)) and all(
        at and names[at] and not is_known(names[at]) for at in said
    )


def _is_remark(line: str) -> bool:
    """Tell words behind a comment mark from a row that starts with a spreadsheet's "####"."""
    found = re.match(r"\s*(?:#|%+|//) +([^\s,;|]+)", line)
    return bool(found and is_word(found[1]))


def _is_rule(cells: Sequence[str]) -> bool:
    return any(cells) and not "".join(cells).strip("-=_+ ")


def _is_about_columns(cells: Sequence[str], after: Sequence[str], labelled: bool) -> bool:
    """Tell a line of words, or a label and its values, from a row with a word for a sample.

    Labels can stand in the first column only if it is `labelled`, that is, holds no signal.
    """
    if after[:1] == cells[:1] and is_word(cells[0]) and not text.is_comment(cells):
        return not any(map(is_value, cells)) and cells != after
    if cells == after:
        return False
    if _is_units(cells) and not any(map(is_value, cells[1:])) and any(map(is_word, cells)):
        return True
    if not any(map(is_value, cells)) or text.is_comment(cells):
        return True
    return labelled and is_word(cells[0]) and not re.search(r"\d|^#", cells[0])


def _is_units(cells: Sequence[str]) -> bool:
    bare = [cell.strip("()[] ") for cell in cells]
    if any(is_known(cell) and not is_unit(cell) for cell in bare):  # V may be either
        return False
    said = [is_unit(cell) for cell in bare if not text.is_blank(cell)]
    stated = any(said) and (3 * sum(said) >= len(said) or bare[-1] != cells[-1] or sum(said) > 1)
    return stated or any(_UNIT_LABEL.fullmatch(fold(cell)) for cell in cells[:1])


def _take_units(found: Headings, cells: Sequence[str], index: int) -> None:
    bare = (re.sub(r"^[(\[]\s*(.*?)\s*[)\]]$", r"\1", cell).strip("-") for cell in cells)
    found.units = ["" if _UNIT_LABEL.fullmatch(fold(cell)) else cell for cell in bare]
    found.remarks.append(f"line {index + 1} gives the units")


def _take_line(found: Headings, shift: list[str], cells: list[str], index: int) -> None:
    """Make use of a line between the names and the rows, if there is a use for it."""
    names, named = found.names, filled(cells)
    covered = [split_unit(name)[0] for name in names[:named]]
    is_index = 0 < named < len(names) and not any(is_known(n) or is_time_name(n) for n in covered)
    if is_index and named <= 2 and all(cells[:named]) and (named == 1 or not _is_units(cells)):
        names[:named] = cells[:named]
        found.remarks.append(f"line {index + 1} names the index")
    elif _is_units(cells) and not found.units and not any(map(is_value, cells[1:])):
        _take_units(found, shift * (len(cells) < len(names)) + cells, index)
    elif len(cells) == len(names) and not any(map(is_value, cells)):
        found.names = [own or other for own, other in zip(names, cells, strict=True)]
