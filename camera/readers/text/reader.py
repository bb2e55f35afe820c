"""From text to an array. The first block settles the dialect and the layout for all of it."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from camera.errors import CameraError, CameraWarning, warn
from camera.readers.limits import MAX_COLUMNS, check_count
from camera.readers.text.body import read_body
from camera.readers.text.cells import LENGTH, is_failure, parse_number
from camera.readers.text.clock import runs_backwards
from camera.readers.text.dialect import (
    UNDIVIDED,
    Dialect,
    find_decimal,
    find_separator,
    typical_lines,
)
from camera.readers.text.layout import (
    Column,
    Layout,
    describe_columns,
    filled_width,
    find_names,
    find_start,
    heads_bands,
    without_time_headings,
)
from camera.readers.text.lines import Block, number_lines
from camera.readers.text.printing import as_plain_text
from camera.readers.text.records import dealt, find_cycle

NEWEST_FIRST = "The newest row came first, so the rows are put in order of time."
BLOCK_SIZE = 2**20  # characters
_FAST_UNITS = {-15: "fs", -12: "ps", -9: "ns"}
_HEAD_LINES = 1000
_SAMPLE_SIZE = 100_000  # characters


class Parsed(NamedTuple):
    values: np.ndarray
    """(rows, columns)."""
    names: list[str]
    lines: tuple[int, int]
    """The numbers, from 1, of the first and the last line that were read."""
    notes: tuple[str, ...] = ()
    kinds: Sequence[str] = ()
    """Of each `Column`."""


class _NoNumbers(CameraError):
    pass


def parse_table(
    texts: Iterable[str], file: str, choice: str | None = None, separator: str | None = None
) -> Parsed:
    """The table in blocks of whole lines."""
    blocks = number_lines(texts if separator == UNDIVIDED else as_plain_text(texts, file))
    head = next(blocks, Block([], np.empty(0, np.uint32)))
    if len(head.lines) < _HEAD_LINES and (more := next(blocks, None)):
        numbers = np.concatenate([head.numbers, more.numbers])
        head = Block(head.lines + more.lines, numbers, head.comments | more.comments, more.ended)
    if cycle := find_cycle(_within_budget(head.lines[:_HEAD_LINES])):
        return _parse_records(chain([head], blocks), cycle, file, choice, separator)
    return _parse_rows(head, blocks, file, choice, separator)


def _parse_records(
    blocks: Iterable[Block], cycle: list[str], file: str, choice: str | None, separator: str | None
) -> Parsed:
    """Each kind of line is a table of its own, and they are laid side by side."""
    piles, first, last = dealt(blocks, cycle)
    columns, names = [], []
    for words, pile in zip(cycle, piles, strict=True):
        with warnings.catch_warnings():  # Their line numbers would count within the pile.
            warnings.filterwarnings("ignore", ".*line", CameraWarning)
            head = Block(pile, np.arange(1, len(pile) + 1, dtype=np.uint32))
            try:
                part = _parse_rows(head, iter(()), file, choice, separator)
            except _NoNumbers:  # a caption, such as `Frame #7`
                continue
        before, after = part.lines[0] - 1, len(piles[0]) - len(part.values) - part.lines[0] + 1
        for values, name in zip(part.values.T, part.names, strict=True):
            if np.isfinite(values).any():
                columns.append(np.pad(values, (before, max(0, after)), constant_values=np.nan))
                names.append(name or words[:40])
    if not columns or len({len(column) for column in columns}) > 1:
        raise _no_numbers(file)
    note = f"Each row is made of {len(cycle)} lines of the file."
    return Parsed(np.column_stack(columns), names, (first, last), (note,))


def _parse_rows(
    head: Block, blocks: Iterator[Block], file: str, choice: str | None, separator: str | None
) -> Parsed:
    top = _within_budget(head.lines[:_HEAD_LINES])
    rest = head.lines[len(top) :]
    below = without_time_headings(top)
    typical = typical_lines(below + _within_budget(rest[:: len(rest) // _HEAD_LINES + 1]))
    if not typical:
        raise _no_numbers(file)
    if declared := re.fullmatch(r'"?sep=([^\w"])"?[,;\t ]*', top[0], re.IGNORECASE):
        separator = declared[1]
    if separator is None:
        above = _above(head, head.lines.index(typical[0]))
        separator = find_separator(typical, "".join(above[-1:]), choice, file)
    is_one_row = len(typical) == 1 and len(below) == len(top)
    if is_one_row and separator != UNDIVIDED and _is_series(typical[0], Dialect(separator)):
        choice = choice or ("decimal-point" if separator == "," else None)
        cells = _as_lines(typical[0], Dialect(separator))
        line = int(head.numbers[head.lines.index(typical[0])])
        return parse_table(cells, file, choice, UNDIVIDED)._replace(lines=(line, line))

    # No cell takes 32 characters, so this much of a line shows whether it has too many.
    rows = [Dialect(separator).split(line[: 32 * MAX_COLUMNS]) for line in typical]
    check_count(file, max(map(len, rows)), MAX_COLUMNS, "columns")
    dialect = Dialect(separator, find_decimal(rows, separator, choice, file))
    layout = Layout(dialect, describe_columns(rows))
    top_rows = [dialect.split(line) for line in top]
    found = find_start(top_rows, layout) if layout.numeric else None
    if found is None:
        raise _no_numbers(file)
    start, strays = found
    numbered = _numbered_header(top_rows[start:], layout)
    if (numbered and not top_rows[start][0].strip()) or heads_bands(top_rows[start:], layout):
        start, numbered = start + 1, False
    if strays:
        warn(
            f"The readings in {file} are taken to start on line {head.numbers[start]}, below a "
            f"header. Rows of numbers above it are left out: {strays}."
        )
    names = find_names(_above(head, start), layout)
    names = names[: max(filled_width(names), len(layout.columns))]
    for index, column in enumerate(layout.columns):
        if re.fullmatch(f"{LENGTH}|dB.*", column.unit):  # units that say what the numbers are
            names[index] = f"{names[index]} ({column.unit})".strip()
        elif column.unit == "s" and column.prefix in _FAST_UNITS:
            names[index] = f"{names[index]} ({_FAST_UNITS[column.prefix]})".strip()
    layout.columns += [Column()] * (len(names) - len(layout.columns))
    layout.preamble = {tuple(row) for row in top_rows[:start]}
    if start == 1 and len(names) == 1 and head.numbers[1] == 3 == head.numbers[:3][-1] - 1:
        warn(f"Line 2 of {file} is empty, and is not counted. Write NaN there if it is a reading.")

    first = Block(head.lines[start:], head.numbers[start:], head.comments, head.ended)
    values, lines = read_body(chain([first], blocks), layout, file)
    if numbered and len(values) % 2:
        warn(f"Line {first.numbers[0]} of {file} is taken as a header that numbers the columns.")
        values, lines = values[1:], lines[1:]
    if start > 1 and len(names) == 1 and _resembles_reading(top[start - 1], dialect, values):
        warn(
            f"Line {head.numbers[start - 1]} of {file} is taken as part of the header. "
            "Write NaN there if it is a spoilt reading."
        )
    span = int(lines[0]), int(lines[-1])
    kinds = [column.kind for column in layout.columns]
    body = [layout.aligned(dialect.split(line)) for line in typical]
    for index, column in enumerate(layout.columns):
        if column.kind == "date" and runs_backwards([row[index] for row in body]):
            return Parsed(values[::-1], names, span, (NEWEST_FIRST,), kinds)
    return Parsed(values, names, span, (), kinds)


def _resembles_reading(line: str, dialect: Dialect, values: np.ndarray) -> bool:
    """Whether a line starts with a digit, or ends in a number within the readings' range."""
    number = parse_number("".join(line.split()[-1:]))
    value = number.value(dialect.decimal) if number else np.nan
    return line[0].isdigit() or bool((values <= value).any() and (values >= value).any())


def _no_numbers(file: str) -> CameraError:
    return _NoNumbers(
        f"{file} has no table of numbers in its first {_HEAD_LINES} lines. Check that it is the "
        "right file, with one reading in each row."
    )


def _within_budget(lines: list[str]) -> list[str]:
    """The first lines, fewer if they are long."""
    sizes = np.cumsum([len(line) for line in lines])
    return lines[: int(np.searchsorted(sizes, _SAMPLE_SIZE)) + 3]


def _above(head: Block, index: int) -> list[str]:
    """The lines above one. Comments count if there is nothing else, as NumPy writes a header."""
    comments = [text for line, text in head.comments.items() if text and line < head.numbers[index]]
    return head.lines[:index] or comments


def _is_series(line: str, dialect: Dialect) -> bool:
    return sum(parse_number(cell) is not None for cell in dialect.split(line[:2000])) > 1


def _as_lines(line: str, dialect: Dialect) -> Iterator[str]:
    """One long row as a column, a block at a time."""
    line = line.rstrip(dialect.separator + " ")
    boundary = re.compile(re.escape(dialect.separator) + r'(?= ?[-+]?\d)(?![\d.,]*")|$')
    start = 0
    while start < len(line):
        match = boundary.search(line, min(start + BLOCK_SIZE, len(line)))
        end = match.start() if match else len(line)
        cells = dialect.split(line[start:end])
        if start == 0 and not parse_number(cells[0]) and not is_failure(cells[0]):
            cells[0] = cells[0].strip() and f"# {cells[0]}"
        yield "".join(f"{cell.strip() or 'NaN'}\n" for cell in cells)
        start = end + 1


def _numbered_header(rows: list[list[str]], layout: Layout) -> bool:
    """Whether the first row may be the `0,1` or `,0` that pandas writes over unnamed columns."""
    if len(rows) < 3:
        return False
    first = [cell.strip() for cell in rows[0]]
    indexed = not first[0] and rows[1][0] == "0"
    if first[indexed:] != [str(i) for i in range(len(first) - indexed)]:
        return False
    return indexed or all(layout.dialect.decimal in cell for row in rows[1:] for cell in row)
