"""Sheets of .xlsx workbooks. Their rows follow the same rules as those of a text file."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from camera.errors import CameraError, Question
from camera.readers.limits import MAX_CELLS, MAX_WORKBOOK_BYTES, check_bytes, check_count
from camera.readers.sources import import_extra, part_choices
from camera.readers.text.cells import parse_number
from camera.readers.text.reader import Parsed, parse_table

_BLOCK_ROWS = 2000
_MAX_ROWS = 2**20  # as in Excel


def is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "[Content_Types].xml" in archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def read_sheet(path: Path, name: str | None) -> Parsed:
    """The rows and column names of one sheet. Formulas give the value that was saved with them."""
    openpyxl = import_extra("openpyxl", "xlsx")
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    check_bytes(f"Unpacked, {path}", unpacked, MAX_WORKBOOK_BYTES)
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheet = _choose_sheet(book.worksheets, name, path)
            head = [cell for row in islice(_rows(sheet), _BLOCK_ROWS) for cell in row]
            texts = list(_texts(sheet, path))
    except (CameraError, MemoryError):
        raise
    except Exception as error:  # The parser meets a damaged file with almost any exception.
        raise CameraError(f"{path} is damaged. Save it again as .xlsx or CSV.") from error
    # Without true numbers, the sheet may be lines of text pasted into its first column.
    separator = "\t" if any(type(cell) in (int, float) for cell in head) else None
    choice = "decimal-point" if any(type(cell) is float for cell in head) else None
    return parse_table(texts, str(path), choice, separator)


def _choose_sheet(sheets: list[Any], name: str | None, path: Path) -> Any:
    if name is not None:
        found = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
        problem, choices = f"has no sheet named {name!r}", sheets
    else:
        counts = [_count_numbers(sheet) for sheet in sheets]
        # A sheet of notes or settings has a few numbers too.
        found = [s for s, n in zip(sheets, counts, strict=True) if n >= min(16, max(counts))]
        problem, choices = "has several sheets of numbers", found
        if not max(counts):
            raise CameraError(
                f"{path} holds no numbers. If they are formulas, save it from a spreadsheet first."
            )
    if len(found) != 1:
        titles = ", ".join(repr(sheet.title) for sheet in choices)
        raise Question(
            f"{path} {problem}. Name one as {path}:NAME, from: {titles}.",
            part_choices(path, {sheet.title: sheet.title for sheet in choices}),
        )
    return found[0]


def _count_numbers(sheet: Any) -> int:
    cells = (cell for row in islice(_rows(sheet), 200) for cell in row[:50] if cell is not None)
    return sum(any(map(parse_number, re.split("[,;]", str(cell))[:3])) for cell in cells)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut rows off.
    return iter(sheet.iter_rows(values_only=True))


def _texts(sheet: Any, path: Path) -> Iterator[str]:
    """Blocks of tab-separated lines."""
    rows, count, cells = _rows(sheet), 0, 0
    while block := list(islice(rows, _BLOCK_ROWS)):
        count, cells = count + len(block), cells + sum(map(len, block))
        check_count(path, count, _MAX_ROWS, "rows")
        check_count(path, cells, MAX_CELLS, "cells")
        # An empty row keeps a separator, so that it can stand for a missing reading.
        yield "".join(("\t".join(map(_text, row)) or "\t") + "\n" for row in block)


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return re.sub(r'[\t\r\n"]', " ", cell)
    return "" if cell is None else str(cell)
