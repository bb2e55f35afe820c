"""Tables of readings from text files and workbooks."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from camera.errors import CameraError, check_choice
from camera.readers.limits import MAX_LINE, check_bytes, check_count
from camera.readers.sources import split_source
from camera.readers.text.complex_cells import holds_complex, parse_complex_table
from camera.readers.text.dialect import CHOICES
from camera.readers.text.reader import BLOCK_SIZE, Parsed, parse_table
from camera.readers.workbooks import is_workbook, read_sheet
from hardware.support.text import decode_blocks

_AXIS_NAME = re.compile(
    r"(time|date|zeit|temps|millis|micros|elapsed|index|idx|unnamed|seq|second)"
    r"|(#|[tnikx]|n[or]|id|m?s|sample|frame|mask|pattern|row|step)s?($|[\W_])",
    re.IGNORECASE,
)
_LEADING = 3  # columns of a wide table in which an unnamed index or time is looked for
_WIDE = 8


@dataclass
class Table:
    """Every column of a file, in its order, as float64 or complex. NaN is blank or unreadable."""

    columns: list[np.ndarray]
    names: list[str]
    notes: list[str] = field(default_factory=list)
    """Sentences on what the reader took or passed over."""
    runs: int = 1
    """The rows are so many whole runs, one after another."""
    lines: tuple[int, int] | None = None
    """The first and last line of a text file that were read."""
    kinds: Sequence[str] = ()
    """What each column of a text file holds, such as a `number`, a `date` or only `failed` ones."""

    @property
    def is_complex(self) -> bool:
        """Only `load_table` with `allow_complex` lets such a table through."""
        return any(column.dtype.kind == "c" for column in self.columns)

    def column(self, key: str | int) -> np.ndarray:
        """A column by its number from 1, or by its name. Case and a unit may be left out."""
        return self.columns[self.index(key)]

    def index(self, key: str | int) -> int:
        """The place, from 0, of the column that `column` gives."""
        text = str(key).strip()
        if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(self.columns):
            found = [int(text) - 1]
            # An oscilloscope names its channels 1 and 2, after a first column of times.
            named = [i for i, name in enumerate(self.names) if text in _spellings(name)]
            if named and rises(self.columns[found[0]], False):
                found = named
        else:
            found = [i for i, name in enumerate(self.names) if name == text] or [
                i for i, name in enumerate(self.names) if text.casefold() in _spellings(name)
            ]
        if len(found) > 1:
            problem = f"Several columns are named {text!r}"
        elif not found:
            problem = f"There is no column {text!r}"
        elif np.isnan(self.columns[found[0]]).all():
            problem = f"Column {text!r} holds no numbers"
        else:
            return found[0]
        raise CameraError(f"{problem}. Choose by name or number from: {self.describe()}.")

    def describe(self, indices: Iterable[int] | None = None) -> str:
        """Columns by number and name, for a message. By default, those that hold numbers."""
        chosen = self._numeric() if indices is None else list(indices)
        shown = ", ".join(f"{i + 1} {self.names[i]}".strip() for i in chosen[:12])
        return shown + (f" and {len(chosen) - 12} more" if len(chosen) > 12 else "")

    def data_columns(self) -> list[int]:
        """Indices, from 0, of the columns that are neither index, time, date nor text."""
        numeric = self._numeric()
        named = {i for i in numeric if self.is_axis_name(i)}
        suspects = named.union(numeric[:_LEADING] if len(numeric) > _WIDE else numeric)
        axes = {i for i in suspects if rises(self.columns[i], i in named)}
        # Readings may happen to rise too. Then names tell, or else the index comes first.
        for left_out in (axes, axes & named or set(numeric[:1])):
            if data := [i for i in numeric if i not in left_out]:
                return data
        return numeric[-1:]

    def is_axis_name(self, index: int) -> bool:
        return bool(_AXIS_NAME.match(self.names[index]))

    def _numeric(self) -> list[int]:
        """Without the side columns in which an oscilloscope keeps a few settings."""
        counts = [np.count_nonzero(np.isfinite(column)) for column in self.columns]
        most = max(counts, default=0)
        return [i for i, count in enumerate(counts) if count * 4 > most]


def read_table(source: str | os.PathLike[str]) -> Table:
    """The table in a text file or a workbook.

    `FILE:NAME` chooses the sheet of a workbook, or says what the commas of a text file mean.
    """
    path, name = split_source(source)
    values, names, lines, notes, kinds = _read_rows(path, name)
    return Table(list(values.T), names, list(notes), lines=lines, kinds=kinds)


def _read_rows(path: Path, name: str | None) -> Parsed:
    if not path.is_file():
        raise CameraError(f"There is no file {path}. Check the path.")
    try:
        if is_workbook(path):
            return read_sheet(path, name)
        if name is not None:
            check_choice("way to read a text file", name, CHOICES)
        check_bytes(path, path.stat().st_size)
        texts = _whole_lines(path)
        head = list(islice(texts, 1))
        if holds_complex("".join(head)):
            return parse_complex_table(chain(head, texts), str(path))
        return parse_table(chain(head, texts), str(path), name)
    except UnicodeError as error:
        raise CameraError(
            f"{path} is not text, or is damaged. Save the numbers as CSV, .xlsx, .npy, .npz, "
            ".mat or HDF5."
        ) from error
    except OSError as error:
        raise CameraError(
            f"Cannot read {path} ({error.strerror}). Close any program that has it open."
        ) from error


def _whole_lines(path: Path) -> Iterator[str]:
    pending: list[str] = []
    with path.open("rb") as file:
        for text in decode_blocks(file, BLOCK_SIZE):
            lines, end, rest = text.rpartition("\n")
            if end:
                yield "".join([*pending, lines, end])
                pending = []
            pending.append(rest)
            check_count(path, sum(map(len, pending)), MAX_LINE, "characters in a line")
    if any(pending):
        yield "".join(pending)


def _spellings(name: str) -> tuple[str, str]:
    return name.casefold(), re.split(r"[(\[]", name)[0].strip().casefold()


def rises(column: np.ndarray, named: bool) -> bool:
    """Whether a column counts up. It may repeat a value, and a clock may wrap round."""
    steps = np.diff(column[np.isfinite(column)])
    up, down = int(np.count_nonzero(steps > 0)), int(np.count_nonzero(steps < 0))
    if named:
        return up > 10 * down
    if len(steps) < 7:
        return len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps[0], atol=0)
    return up > 50 * down and up * 3 > len(steps)
