"""LabVIEW's measurement files: segments of rows, each under a header of its own."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from camera.errors import CameraError, check_choice
from camera.readers.limits import MAX_LINE, check_bytes, check_count
from camera.readers.tables import Table
from camera.readers.text.dialect import CHOICES
from camera.readers.text.reader import BLOCK_SIZE, parse_table
from hardware.support.text import decode_blocks

_BLOCK_LINES = 20_000
_ROW = re.compile(r"[\t, ]*([-+]?([.,]?\d|NaN|Inf))")
_DECIMALS = {",": "decimal-comma", ".": "decimal-point"}


@dataclass
class _Segment:
    declared: int = 0
    rows: int = 0
    names: list[str] = field(default_factory=list)


def read_lvm(path: Path, choice: str | None) -> Table:
    """The segments' rows, one segment after another."""
    check_bytes(path, path.stat().st_size)
    if choice is not None:
        check_choice("way to read a text file", choice, CHOICES)
    try:
        head = "\n".join(islice(_lines(path), 20))
        separator = "," if re.search(r"^(Separator,|LabVIEW Measurement,)", head, re.M) else "\t"
        if mark := re.search(r"^Decimal_Separator.([.,])", head, re.M):
            choice = choice or _DECIMALS[mark[1]]
        segments: list[_Segment] = []
        rows = _rows(path, separator, segments)
        texts = iter(lambda: "".join(islice(rows, _BLOCK_LINES)), "")
        values, names, *_ = parse_table(texts, str(path), choice, separator)
    except UnicodeError as error:
        raise CameraError(f"{path} is damaged. Copy it again.") from error
    table = Table(list(values.T), names)
    if len(segments) > 1:
        alike = len({segment.rows for segment in segments}) == 1 and segments[0].rows > 1
        advice = f" If each is a run, give --repeat {len(segments)}." if alike else ""
        table.notes.append(f"The file's {len(segments):,} segments are joined in order.{advice}")
        for index, name in enumerate(names):
            steps = np.diff(values[:, index])
            if name == "X_Value" and (steps <= 0).any():  # no time of the whole, and no reading
                table.columns[index] = np.full(len(values), np.nan)
                table.notes.append(f"Column {index + 1}, X_Value, starts anew in each segment.")
    return table


def _lines(path: Path) -> Iterator[str]:
    """Each line, and last what follows the final line end."""
    rest = ""
    with path.open("rb") as file:
        for text in decode_blocks(file, BLOCK_SIZE):
            *lines, rest = (rest + text).split("\n")
            check_count(path, len(rest), MAX_LINE, "characters in a line")
            yield from lines
    yield rest


def _rows(path: Path, separator: str, segments: list[_Segment]) -> Iterator[str]:
    """The first heading and every row. Other lines become comments, to keep the lines' numbers."""
    headed, special, in_header, line = False, False, False, ""
    for line in _lines(path):
        if segments and not special and _ROW.match(line) and not in_header:
            segments[-1].rows += 1
            yield line + "\n"
            continue
        key, *cells = line.rstrip(separator + " ").split(separator)
        if key.startswith("***"):
            special = key == "***Start_Special***"
            in_header = in_header and key != "***End_of_Header***"
        elif key and not special:
            if key in ("Channels", "Samples", "X_Value") and (not segments or segments[-1].rows):
                segments.append(_Segment())
            if key == "X_Value":
                segments[-1].names, in_header = cells, False
                if segments[0].names != cells:
                    raise CameraError(
                        f"Segment {len(segments)} of {path} has other channels than the first. "
                        "Save each set of channels in a file of its own."
                    )
                if not headed:
                    headed = True
                    yield line + "\n"
                    continue
            elif key in ("Channels", "Samples"):
                in_header = True
                if key == "Samples":
                    counts = (int(cell) for cell in cells if re.fullmatch(r"\d{1,12}", cell))
                    segments[-1].declared = max(counts, default=0)
            elif segments and segments[-1].rows < segments[-1].declared and not in_header:
                segments[-1].rows += 1  # a spoilt row, which keeps its place
                yield line + "\n"
                continue
        yield "#\n"
    for number, segment in enumerate(segments or [_Segment()], 1):
        if segment.rows < max(1, segment.declared):
            raise CameraError(
                f"{path} is cut short: segment {number} has {segment.rows:,} rows of "
                f"{segment.declared or 'its'} samples. Copy it again."
            )
    if len(segments) > 1 and line.strip():
        raise CameraError(f"{path} is cut short: its last line has no end. Copy it again.")
