"""Where the body of a table starts, what its columns hold, and what they are called."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import takewhile

import numpy as np

from camera.readers.text.cells import (
    DURATION,
    LENGTH,
    is_date,
    is_failure,
    is_unit,
    parse_number,
    tidy,
)
from camera.readers.text.dialect import SPACES, Dialect

_SUMMARY = re.compile(
    r"(totals?|summe|sum|mean|average|avg|std\w*|median|min|max|done|finished|end)\b", re.IGNORECASE
)
_OPENING = re.compile(r"\b(start|begin|ready|reading|value|voltage|data\b)", re.IGNORECASE)
_PROGRESS = re.compile(
    r"\W*((frame|mask|pattern|progress|step|batch)\W*\d+ ?(%|(/| of ) ?\d+)?|\d+ ?(%|/ ?\d+))"
    r"\W*(done|complete)?\W*",
    re.IGNORECASE,
)
_LABVIEW_END = "***End_of_Header***"  # once for the file, and once for its channels
_LABVIEW_ROWS = 60
_HEADER_ROWS = 60
_TIME_HEADINGS = re.compile(rf"(\d ?{DURATION}\b[^a-z]*){{3}}|^\D*[(\[][fpn]s[)\]](\W+\d+){{4}}")
_TROUBLE = re.compile(r"\b(no|bad|err|fail|lost|miss|invalid)", re.IGNORECASE)


class Row(IntEnum):
    DATA = 0  # though some of its readings may be missing
    FOREIGN = 1  # words, or numbers that do not fit the columns
    EMPTY = 2  # separators alone
    SUMMARY = 3  # a total, or a word such as "done"
    HEADER = 4  # a repeat of a line above the body
    PROGRESS = 5  # a count of the frames so far


@dataclass(frozen=True)
class Column:
    """What most cells of a column are. Values are given in units of 10**`prefix` `unit`."""

    kind: str = "blank"  # or number, date, text, failed
    label: str = ""
    unit: str = ""
    prefix: int = 0
    prefixed: bool = False

    @property
    def plain(self) -> bool:
        return self == _PLAIN

    def value(self, cell: str, decimal: str) -> float:
        number = parse_number(cell)
        if number is None or number.label != self.label:
            return np.nan
        if number.unit != self.unit or (number.prefix and not (self.unit or self.prefixed)):
            # Zero is the same in every unit.
            return 0.0 if not number.unit and number.value(decimal) == 0 else np.nan
        return number.value(decimal, self.prefix)


_PLAIN = Column("number")


@dataclass
class Layout:
    dialect: Dialect
    columns: list[Column]
    preamble: set[tuple[str, ...]] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.numeric = [i for i, column in enumerate(self.columns) if column.kind == "number"]

    def aligned(self, row: list[str]) -> list[str]:
        """One cell for each column. They are blank if it is unknown which cell is whose."""
        width = len(self.columns)
        if len(row) > width and parse_number(row[width]):
            return [""] * width
        if self.dialect.separator == SPACES and len(row) <= self.numeric[-1]:
            return [""] * width
        return row[:width] + [""] * (width - len(row))

    def readable(self, row: list[str]) -> Iterator[bool]:
        """For each column of numbers, whether this row has one. Lazy, since rows may be long."""
        cells, decimal = self.aligned(row), self.dialect.decimal
        return (not np.isnan(self.columns[i].value(cells[i], decimal)) for i in self.numeric)

    def classify(self, row: list[str]) -> Row:
        filled = [cell for cell in row if cell.strip()]
        if not filled:
            return Row.EMPTY
        if tuple(row) in self.preamble:
            return Row.HEADER
        cells, readable = self.aligned(row), self.readable(row)
        if _PROGRESS.fullmatch(" ".join(filled).strip()) and not any(self.readable(row)):
            return Row.PROGRESS
        first = next((i for i, cell in enumerate(row) if cell.strip()), 0)
        usual = self.columns[first] if first < len(self.columns) else Column()
        if _SUMMARY.match(tidy(filled[0])) and not usual.label and usual.kind != "blank":
            return Row.SUMMARY
        dates = [is_date(cells[i]) for i, c in enumerate(self.columns) if c.kind == "date"]
        if dates:
            return Row.DATA if any(dates) else Row.FOREIGN
        leading = cells[self.numeric[0]]
        if next(readable) or is_failure(leading) or (any(readable) and not leading.strip()):
            return Row.DATA
        return Row.FOREIGN


def describe_columns(rows: list[list[str]]) -> list[Column]:
    """The columns of typical rows."""
    widths = Counter(map(filled_width, rows))
    # The last column may have many blanks.
    usual = [width for width, count in widths.items() if count > max(1, len(rows) / 4)]
    width = max(usual or [widths.most_common(1)[0][0]])
    return [_describe([row[i] for row in rows if len(row) > i], len(rows)) for i in range(width)]


def filled_width(row: list[str]) -> int:
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def _describe(cells: list[str], rows: int) -> Column:
    cells = [cell for cell in cells if cell.strip()]
    if len(cells) * 4 <= rows:
        return Column()
    if all(map(str.isdecimal, cells)):
        return _PLAIN
    numbers = [number for number in map(parse_number, cells) if number]
    written = sum(not is_failure(cell) for cell in cells)
    if not written:
        return Column("failed")
    if len(numbers) * 2 < written:
        return Column("date" if sum(map(is_date, cells)) * 2 > len(cells) else "text")
    label, unit = Counter((n.label, n.unit) for n in numbers).most_common(1)[0][0]
    prefixes = Counter(n.prefix for n in numbers if n.unit == unit)
    # A stray "12m" among bare numbers is line noise, not a thousandth.
    prefixed = not unit and prefixes[0] < 0.9 * len(numbers)
    prefix = next(iter(prefixes)) if len(prefixes) == 1 else 0
    return Column("number", label, unit, prefix, prefixed)


def find_start(rows: list[list[str]], layout: Layout) -> tuple[int, int] | None:
    """The index of the first row of the body, and the count of stray rows of numbers above it."""
    ends = [i for i, row in enumerate(rows[:_LABVIEW_ROWS]) if row[:1] == [_LABVIEW_END]]
    marked = max(ends[:2], default=-1)
    full = [
        i
        for i, row in enumerate(rows)
        if i > marked and all(layout.readable(row)) and layout.classify(row) == Row.DATA
    ]
    if not full:
        return None
    # Settings, or what was left in a serial buffer, may look like readings above the header.
    strays = 0
    for count in range(1, min(len(full) // 8, 20) + 1):
        if any(_opens_body(row, layout) for row in rows[full[count - 1] + 1 : full[count]]):
            strays = count
    start = full[strays]
    if not strays:
        start = _past_settings(rows, full, layout)
    while start and _lacks_reading(rows[start - 1], layout):
        start -= 1
    if start > 1 and _is_spoilt_under_header(rows[start - 2], rows[start - 1], layout):
        start -= 1
    return start, strays


def _past_settings(rows: list[list[str]], full: list[int], layout: Layout) -> int:
    """Pass over `Gain 10` above rows such as `Light 512`, whose first word never changes."""
    if layout.columns[0].kind == "text":
        word, count = Counter(rows[i][0] for i in full).most_common(1)[0]
        first = next(place for place, i in enumerate(full) if rows[i][0] == word)
        if count == len(full) - first and count > 4 * first:
            return full[first]
    return full[0]


def _lacks_reading(row: list[str], layout: Layout) -> bool:
    """Unlike a rule or a row of units, where a dash or n/a is no reading that failed."""
    cells = layout.aligned(row)
    words = [cells[i] for i in layout.numeric if cells[i].strip() and not is_failure(cells[i])]
    has_words = bool(words) and (any(map(is_unit, words)) or not any(map(parse_number, words)))
    if has_words or all(re.fullmatch(r"\s*-*\s*", cell) for cell in row):
        return False
    return layout.classify(row) == Row.DATA and not all(layout.readable(row))


def _is_spoilt_under_header(above: list[str], row: list[str], layout: Layout) -> bool:
    """A first row whose leading cell is a number with stray text, below a name for each column."""
    leading, *others = layout.readable(row)
    has_digit = any(map(str.isdigit, layout.aligned(row)[layout.numeric[0]]))
    is_spoilt = has_digit and not leading and bool(others) and all(others)
    return is_spoilt and len(above) == len(row) and not any(layout.readable(above))


def _opens_body(row: list[str], layout: Layout) -> bool:
    text = " ".join(row)
    if any(layout.readable(row)) or any(map(is_failure, row)) or _TROUBLE.search(text):
        return False
    names = {cell for cell in row if re.match(r"\s*[^\W\d]", cell)}
    divided = layout.dialect.separator != SPACES and len(layout.columns) > 1
    return bool(_OPENING.search(text)) or (divided and len(names) >= len(layout.columns))


def find_names(above: list[str], layout: Layout) -> list[str]:
    """Names from the lines above the body, with the units of a units row, or else from labels."""
    labels = [column.label for column in layout.columns]
    lines = [line for line in above if re.search(r"\w", line)][-2:]
    rows = [_header_cells(line, layout) for line in lines]
    if any(labels) or not rows or not rows[-1]:
        return labels
    names = rows[-1]
    units = [names[i] for i in layout.numeric if names[i].strip("-") and not is_failure(names[i])]
    is_own_name = any(re.search(r"\w ?[(\[]", name) for name in units)  # as Power (W) is
    if (
        len(rows) == 2
        and rows[0]
        and sum(map(is_unit, units)) * 2 >= len(units)
        and not is_own_name
    ):
        names = [
            f"{name} ({unit.strip('()[]')})" if is_unit(unit) else name
            for name, unit in zip(rows[0], names, strict=False)
        ]
    return names + [""] * (len(labels) - len(names))


def heads_bands(rows: list[list[str]], layout: Layout) -> bool:
    """Whether the first row is numbers in order, with words after them or a blank over an index."""
    width, decimal = len(layout.columns), layout.dialect.decimal
    if len(rows) < 4 or width < 4:
        return False

    def ordered(cells: list[str], column: Column = _PLAIN) -> bool:
        steps = np.diff([column.value(cell, decimal) for cell in cells])
        return len(steps) > 1 and bool((steps > 0).all() or (steps < 0).all())

    cells = _with_corner(rows[0], width)[:width]
    if not cells[0].strip() or is_failure(cells[0]):
        index = [row[0] for row in rows[1:20] if row]
        return ordered(cells[1:]) and ordered(index, layout.columns[0])
    numbers = list(takewhile(parse_number, cells))
    after = zip(cells[len(numbers) :], layout.columns[len(numbers) :], strict=False)
    words = [cell for cell, column in after if column.kind == "number"]
    named = all(re.match(r"\W*[^\W\d]", word) and not is_failure(word) for word in words)
    return bool(words) and named and ordered(numbers)


def without_time_headings(lines: list[str]) -> list[str]:
    """A line such as `0.1 ns, 0.3 ns, 0.5 ns` has digits enough to pass for the body."""
    found = [k for k, line in enumerate(lines[:_HEADER_ROWS]) if _TIME_HEADINGS.search(line[:200])]
    if len(found) != 1 or found[0] == len(lines) - 1:
        return lines
    return lines[found[0] + 1 :]


def _with_corner(cells: list[str], width: int) -> list[str]:
    """R writes no cell over its index, so that a row of wavelengths is one short."""
    short = len(cells) == width - 1 > 2 and all(map(parse_number, cells))
    return ["", *cells] if short else cells


def _header_cells(line: str, layout: Layout) -> list[str]:
    line, width = line.lstrip("#%/! "), len(layout.columns)
    splits = [_with_corner(layout.dialect.split(line), width)]
    if layout.dialect.separator == SPACES:
        gaps = (r"\s{2,}|\t", r"\s+(?![(\[])", rf"\s+(?![(\[]|(?:{LENGTH}|{DURATION})\b)")
        splits = [_with_corner(re.split(gap, line.strip()), width) for gap in gaps]
        splits = [cells for cells in [*splits, [line.rstrip(",;")]] if len(cells) == width]
    elif len(splits[0]) < width:
        is_setting = re.search(r"[:=,;]|(?<!\S)[-+.\d]", line)
        splits = [line.split()] if len(line.split()) == width and not is_setting else []
    # Names reach the terminal.
    cells = splits[0] if splits else []
    return ["".join(filter(str.isprintable, cell)).strip(' "')[:80] for cell in cells]
