"""The numbers in the body of a table, with every missing reading in its place."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from camera.errors import warn
from camera.readers.limits import MAX_CELLS, check_count
from camera.readers.text.cells import tidy
from camera.readers.text.layout import Column, Layout, Row
from camera.readers.text.lines import Block

_OVERLOAD = 9e37  # SCPI instruments write 9.9E37 for an overload and 9.91E37 for NaN.
_FOOTER_ROWS = 20
_RECENT_ROWS = 200


def read_body(blocks: Iterable[Block], layout: Layout, file: str) -> tuple[np.ndarray, np.ndarray]:
    """A (rows, columns) array and each row's line, from blocks that start with the body."""
    parts, comments, ended, cells = [], [], True, 0
    recent: list[str] = []
    for block in blocks:
        comments += list(block.comments)
        if block.lines:
            cells += len(block.lines) * len(layout.columns)
            check_count(file, cells, MAX_CELLS, "cells")
            values = _convert(block.lines, layout)
            parts.append((values, _classify(block.lines, values, layout), block.numbers))
            recent, ended = (recent + block.lines[-_RECENT_ROWS:])[-_RECENT_ROWS:], block.ended
    values, kinds, lines = map(np.concatenate, zip(*parts, strict=True))
    del parts
    end = _find_end(values, kinds, lines, recent, ended, layout, file)
    values, lines = _place(values[:end], kinds[:end], lines[:end], comments, layout, file)
    missing = np.isnan(values)[:, layout.numeric]
    if len(layout.numeric) > 2:  # A column with a value for each pair of rows lacks nothing.
        missing = missing[:, ~(missing[::2].all(axis=0) | missing[1::2].all(axis=0))]
    missing = missing.any(axis=1)
    if missing.any():
        warn(f"{file} has a blank or unreadable reading, kept as missing, {_on(lines[missing])}.")
    if len(layout.numeric) > 1:
        _check_index(values[:, layout.numeric[0]], lines, file)
    return values, lines


def _convert(lines: list[str], layout: Layout) -> np.ndarray:
    width, decimal = len(layout.columns), layout.dialect.decimal
    cells, stride = layout.dialect.split_regular(lines) or ([], 0)
    if stride < width or any("".join(cells[i::stride]).strip() for i in range(width, stride)):
        cells = [cell for line in lines for cell in layout.aligned(layout.dialect.split(line))]
        stride = width
    if stride == width and all(column.plain for column in layout.columns):
        values = _numbers(cells, layout.columns[0], decimal).reshape(-1, width)
    else:
        values = np.full((len(lines), width), np.nan)
        for index, column in enumerate(layout.columns):
            if column.kind in ("number", "blank"):
                values[:, index] = _numbers(cells[index::stride], column, decimal)
    values[np.isinf(values) | ((abs(values) > _OVERLOAD) & (abs(values) < 1e38))] = np.nan
    return values


def _numbers(cells: list[str], column: Column, decimal: str) -> np.ndarray:
    text = "\n".join(cells)
    # Python would take 1_000 for a number, and 1.000 for one whatever the decimal mark.
    if column.plain and "_" not in text and (decimal == "." or "." not in text):
        bare = cells if decimal == "." else text.replace(",", ".").split("\n")
        with suppress(ValueError):
            return np.fromiter(map(float, bare), np.float64, len(cells))
        known = {}
        for cell, number in dict(zip(cells, bare, strict=True)).items():
            try:  # One blank must not slow down all the cells of a wide table.
                known[cell] = float(number)
            except ValueError:
                known[cell] = column.value(cell, decimal)
    else:
        known = {cell: column.value(cell, decimal) for cell in set(cells)}
    return np.fromiter(map(known.__getitem__, cells), np.float64, len(cells))


def _classify(lines: list[str], values: np.ndarray, layout: Layout) -> np.ndarray:
    doubtful = np.isnan(values)[:, layout.numeric].any(axis=1)
    if len(layout.numeric) < len(layout.columns):
        doubtful[-_FOOTER_ROWS:] = True  # A total has its number, and differs in the other cells.
    kinds = np.zeros(len(lines), np.int8)
    known: dict[str, Row] = {}
    for index in np.flatnonzero(doubtful):
        line = lines[index]
        if line not in known:
            known[line] = layout.classify(layout.dialect.split(line))
        kinds[index] = known[line]
    return kinds


def _find_end(
    values: np.ndarray,
    kinds: np.ndarray,
    lines: np.ndarray,
    recent: list[str],
    ended: bool,
    layout: Layout,
    file: str,
) -> int:
    """The count of rows above the footer, or above a last line that was cut short."""
    count = end = len(kinds)
    tail = max(count - _FOOTER_ROWS, count * 3 // 4, 1)
    if (summaries := np.flatnonzero(kinds[tail:] == Row.SUMMARY)).size:
        end = tail + int(summaries[0])
    end -= int(np.argmax(kinds[:end][::-1] == Row.DATA))
    first = values[:end, layout.numeric[0]]
    unnumbered = end > 4 and np.isnan(first[-1]) and (np.diff(first[-50:-1]) > 0).all()
    if unnumbered and len(layout.numeric) > 1:
        end -= 1  # a total, with nothing in the index column
    if end == count and count > 1 and not ended and _is_cut(recent, values, layout):
        end -= 1
    # Words below the body are a footer. What starts like a number may have been a reading.
    lost = [
        row
        for row in range(max(end, count - len(recent)), count)
        if re.match(r"\W*(\d|$)", recent[row - count]) and kinds[row] != Row.EMPTY
        if re.search(r"\d", recent[row - count]) or len(recent[row - count]) == 1
    ]
    if lost:
        warn(f"{file} ends with numbers cut short or out of place, left out {_on(lines[lost])}.")
    return end


def _is_cut(recent: list[str], values: np.ndarray, layout: Layout) -> bool:
    """Whether a last line with no line feed lacks a number, or the end of one."""
    last = layout.numeric[-1]
    *earlier, cell = (tidy(layout.aligned(layout.dialect.split(line))[last]) for line in recent)
    if np.isnan(values[-1, last]):
        return not cell or cell[-1] in "eE+-" or cell[0].isdigit()
    earlier = [other for other in earlier if other]
    if len(earlier) < 4 or layout.dialect.split(recent[-1])[last + 1 :]:
        return False
    # Instruments print a fixed count of decimals.
    endings = {_ending(other) for other in earlier}
    if len(endings) == 1 and (ending := endings.pop()):
        return _ending(cell) != ending and ending.startswith(_ending(cell))
    sizes = np.abs(values[-len(recent) : -1, last])
    sizes = sizes[np.isfinite(sizes)]
    if not sizes.size or len(cell) >= min(map(len, earlier)):
        return False
    return not sizes.min() / 2 <= abs(values[-1, last]) <= sizes.max() * 2


def _ending(cell: str) -> str:
    """The form of a number after its whole part: `.00e+00` for -12.34e-05."""
    return re.sub(r"\d", "0", cell.lstrip("+-0123456789")).replace("-", "+")


def _place(
    values: np.ndarray,
    kinds: np.ndarray,
    lines: np.ndarray,
    comments: list[int],
    layout: Layout,
    file: str,
) -> tuple[np.ndarray, np.ndarray]:
    """Rows and their line numbers, once it is settled which odd lines stand for a reading."""
    blanks = np.diff(lines) - 1
    if comments:
        above = np.searchsorted(lines, comments) - 1
        np.subtract.at(blanks, above[(above >= 0) & (above < len(blanks))], 1)
    if len(blanks) > 1 and np.count_nonzero(blanks) > 0.9 * len(blanks):
        spacing = int(np.median(blanks))
        blanks = np.maximum(blanks, spacing) - spacing
        blanks //= spacing + 1
    if not blanks.any() and not kinds.any():
        return values, lines

    unbroken = _continuity(values, kinds, layout)
    data = np.flatnonzero(kinds == Row.DATA)
    keep = ~np.isin(kinds, (Row.HEADER, Row.PROGRESS))
    odd = np.flatnonzero(keep & (kinds != Row.DATA))
    following = np.minimum(np.searchsorted(data, odd), len(data) - 1)
    keep[odd] = ~unbroken(data[following - 1], data[following])
    values[odd] = np.nan
    if (skipped := ~keep & (kinds != Row.EMPTY)).any():
        warn(f"{file} has words among its readings, left out {_on(lines[skipped])}.")

    gaps = np.flatnonzero(blanks)
    gaps = gaps[~unbroken(gaps, gaps + 1)]
    if len(layout.columns) > 1 and gaps.size:
        # A row of several columns keeps its separators, or its index, when its reading is lost.
        warn(f"{file} has an empty line, not counted as a reading, {_on(lines[gaps] + 1)}.")
        gaps = gaps[:0]
    check_count(file, len(values) + int(blanks[gaps].sum()), MAX_CELLS, "cells")
    places = np.repeat(gaps + 1, blanks[gaps])
    if places.size:
        values = np.insert(values, places, np.nan, axis=0)
        offsets = np.arange(len(places)) - np.searchsorted(places, places) + 1
        lines = np.insert(lines, places, lines[places - 1] + offsets)
        keep = np.insert(keep, places, True)
    return values[keep], lines[keep]


def _continuity(
    values: np.ndarray, kinds: np.ndarray, layout: Layout
) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """A test of whether an index or a clock in the first column says that rows are neighbours."""
    axis = values[:, layout.numeric[0]]
    steps = np.diff(axis[(kinds == Row.DATA) & np.isfinite(axis)])
    if len(layout.numeric) < 2 or len(steps) < 3 or (steps <= 0).any():
        return lambda before, after: np.zeros(len(before), bool)
    step = np.median(steps)
    return lambda before, after: axis[after] - axis[before] < 1.5 * step


def _check_index(index: np.ndarray, lines: np.ndarray, file: str) -> None:
    steps = np.diff(index)
    jumps = np.flatnonzero((steps != 1) & np.isfinite(steps))
    if jumps.size and jumps.size < 0.1 * len(steps) and np.isfinite(steps).mean() > 0.9:
        row = jumps[0]
        warn(
            f"The index in {file} goes from {index[row]:.0f} to {index[row + 1]:.0f} on line "
            f"{lines[row + 1]}. Check that no row was lost or doubled."
        )


def _on(lines: np.ndarray) -> str:
    shown = ", ".join(map(str, lines[:5]))
    more = f" and {len(lines) - 5} more" if len(lines) > 5 else ""
    return f"on line{'s' if len(lines) > 1 else ''} {shown}{more}"
