"""Plain tables whose cells are complex, as NumPy and MATLAB write them: 1+2j, (1+2j) or 1+2i."""

import re
from collections.abc import Iterable

import numpy as np

from camera.errors import CameraError
from camera.readers.limits import MAX_CELLS, check_count
from camera.readers.text.reader import Parsed

_NUMBER = r"[\d.]{1,40}(?:[eE][-+]?\d{1,3})?"
_COMPLEX = re.compile(rf"(?<![^\s,;(\"])[-+]?{_NUMBER} ?[-+] ?-?{_NUMBER}[ij](?![^\s,;)\"])")
_SAMPLE = 20_000  # characters


def holds_complex(text: str) -> bool:
    """Whether most of the first lines with numbers have a complex one."""
    lines = [line for line in text[:_SAMPLE].splitlines() if re.match(r"\W*\d", line)]
    return 2 * sum(bool(_COMPLEX.search(line)) for line in lines) > len(lines)


def parse_complex_table(texts: Iterable[str], file: str) -> Parsed:
    """Lines of words above the numbers are a header, and the last of them names the columns."""
    names: list[str] = []
    rows: list[list[complex]] = []
    first = last = 0
    for number, line in enumerate((line for text in texts for line in text.splitlines()), 1):
        if not line.strip():
            continue
        line = _COMPLEX.sub(lambda cell: cell[0].replace(" ", "").replace("+-", "-"), line)
        separator = next((mark for mark in ";\t," if mark in line), None)
        cells = [cell.strip(' "#') for cell in line.split(separator)]
        try:
            row = [complex(re.sub(r"i(?=\)?$)", "j", cell) or "nan") for cell in cells]
        except ValueError:
            row = []
        if not rows and (not row or not cells[0]):
            names = ["".join(filter(str.isprintable, cell))[:80] for cell in cells]
            continue
        if not row or (rows and len(row) != len(rows[0])):
            raise CameraError(
                f"Line {number} of {file} is not a row of complex numbers like the others. "
                "Mend it, or save the readings as .npy or .mat."
            )
        rows.append(row)
        first, last = first or number, number
        check_count(file, len(rows) * len(row), MAX_CELLS // 8, "complex cells")
    if not rows:
        raise CameraError(f"{file} is no plain table of complex numbers. Save it as .npy or .mat.")
    values = np.array(rows).T if len(rows) == 1 else np.array(rows)
    width = values.shape[1]
    return Parsed(values, names if len(names) == width else [""] * width, (first, last))
