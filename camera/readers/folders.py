"""A folder with one spectrum or histogram in each file, as a table with a row for each file."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

from camera.errors import CameraError, Question, warn
from camera.readers.limits import MAX_CELLS, MAX_COLUMNS, MAX_MEMBERS, check_count
from camera.readers.series import ORDERS, find_series, form_of
from camera.readers.sources import part_choices
from camera.readers.tables import Table
from camera.readers.text.cells import LENGTH
from camera.readers.times import in_seconds, names_times

_QUICK_BYTES = 2**24
_OTHER_AXIS = re.compile(r"number|shift|raman|cm\b|\bev\b|hz\b|pixel|index|time|å|angstr", re.I)
_SPACINGS = (bytes.maketrans(b",;", b"  "), bytes.maketrans(b",;", b". "))
_STARTS_WITH_NUMBER = re.compile(rb"\s*[-+]?\.?\d")


def read_folder(folder: Path, choice: str | None, read: Callable[[Path], Table]) -> Table:
    """`read` gives the table of one file. `choice` is a column, an order, or both as `ORDER/2`."""
    words = choice.split("/") if choice else []
    told = [word for word in words if word in ORDERS]
    column = "/".join(word for word in words if word not in ORDERS) or None
    files, notes = _series(folder, told)
    first = read(files[0])
    bands = len(first.columns[0])
    check_count(files[0], bands, MAX_COLUMNS, "bands")
    check_count(folder, bands * len(files), MAX_CELLS, "cells")
    model = np.column_stack(first.columns)
    quick = _quick_reader(files[0], model, first.lines)

    def load(file: Path) -> np.ndarray:
        values = quick(file)
        if values is None:
            values = np.column_stack(read(file).columns)
        if values.shape != model.shape:
            raise CameraError(
                f"{file} has {len(values):,} rows of {values.shape[1]} columns, and "
                f"{files[0].name} has {bands:,} of {model.shape[1]}. One may be cut short."
            )
        return values

    with warnings.catch_warnings(action="ignore"):  # They are given when the file's turn comes.
        others = [load(files[k]) for k in (len(files) // 2, -1)]
    steps = np.diff(model, axis=0)
    ordered = ((steps > 0).all(axis=0) | (steps < 0).all(axis=0)) & (bands > 1)
    same = np.array([((other == model) | np.isnan(model)).all(axis=0) for other in others])
    axes = np.flatnonzero(np.logical_and(ordered, same.any(axis=0))[:-1]).tolist()
    if column is not None:
        chosen = first.index(column)
    else:
        data = [
            i for i in range(model.shape[1]) if i not in axes and np.isfinite(model[:, i]).any()
        ]
        varied = [i for i in data if not same[:, i].all()] or data  # not a dark or a reference
        if len(varied) != 1:
            before = "".join(f"{word}/" for word in told)
            labels = {f"{before}{i + 1}": f"Column {first.describe([i])}" for i in data}
            raise Question(
                f"The files in {folder} have several columns. Name the spectrum's as "
                f"{folder}:{before}COLUMN, from: {first.describe(data)}.",
                part_choices(folder, labels),
            )
        chosen = varied[0]

    rows = np.empty((bands, len(files)))
    with warnings.catch_warnings(record=True) as raised:
        for number, file in enumerate(files):
            values = load(file) if number else model
            if not np.array_equal(values[:, axes], model[:, axes]):
                raise CameraError(
                    f"{file} has other wavelengths or times than {files[0].name}. "
                    "Keep one run in the folder."
                )
            rows[:, number] = values[:, chosen]
    if raised:
        more = f" There are {len(raised) - 1:,} more warnings about the files." * (len(raised) > 1)
        warn(f"{raised[0].message}{more}")
    taken = f"Each of {len(files):,} files, {files[0].name} to {files[-1].name}, is one frame"
    headings = (_headings(model[:, i], first.names[i], files[0]) for i in axes)
    names = next(filter(None, headings), [""] * bands)
    return Table(list(rows), names, [f"{taken}, from its column {chosen + 1}.", *notes])


def _series(folder: Path, told: list[str]) -> tuple[list[Path], list[str]]:
    """The files whose names differ only in their numbers, in the order of time."""
    names = []
    try:
        with os.scandir(folder) as entries:
            for entry in entries:
                if not entry.name.startswith(".") and entry.is_file():
                    names.append(entry.name)
                    check_count(folder, len(names), MAX_MEMBERS, "files")
    except OSError as error:
        raise CameraError(f"Cannot read {folder} ({error.strerror}).") from error
    ranked = Counter(map(form_of, names)).most_common(2)
    if not ranked or ranked[0][1] < 2:
        raise CameraError(
            f"{folder} is a folder with no numbered files. Name one file that holds the readings, "
            "or a folder with a spectrum for each frame, such as frame_1.txt and frame_2.txt."
        )
    if len(ranked) > 1 and ranked[1][1] > max(1, ranked[0][1] // 4):
        raise CameraError(
            f"{folder} has several series of files, such as {ranked[0][0]} and {ranked[1][0]}. "
            "Keep one series in the folder, numbered in the order of the frames."
        )
    series = find_series(folder, names, told)
    strays = sorted(set(names) - set(series))
    notes = [
        f"Files outside the series are passed over: {len(strays):,}, such as {s}."
        for s in strays[:1]
    ]
    return [folder / name for name in series], notes


def _quick_reader(
    first: Path, model: np.ndarray, span: tuple[int, int] | None
) -> Callable[[Path], np.ndarray | None]:
    """Reads files that are laid out line for line as the first, without seeking the layout again.

    It is used only if it gives the `model` from the first file, and gives None for other layouts.
    """

    def lines_of(file: Path) -> list[bytes]:
        try:
            return file.read_bytes().splitlines(True) if file.stat().st_size < _QUICK_BYTES else []
        except OSError:
            return []  # The full reader names the cause.

    def numbers(lines: list[bytes], start: int, spacing: bytes) -> np.ndarray | None:
        cells = b"".join(lines[start : start + len(model)]).translate(spacing).split()
        try:
            values = np.array(cells, np.float64).reshape(model.shape)
        except ValueError:
            return None
        return values if (np.abs(values) < 1e37).all() else None  # no mark of a failed reading

    def outline(lines: list[bytes], start: int) -> list[bool]:
        outside = lines[:start] + lines[start + len(model) :]
        return [bool(_STARTS_WITH_NUMBER.match(line)) for line in outside]

    lines = lines_of(first)
    start = span[0] - 1 if span else 0
    found = ((spacing, numbers(lines, start, spacing)) for spacing in _SPACINGS)
    spacing = next((s for s, v in found if v is not None and np.array_equal(v, model)), None)
    if spacing is None:
        return lambda file: None
    expected = outline(lines, start)

    def read(file: Path) -> np.ndarray | None:
        own = lines_of(file)
        if len(own) != len(lines) or outline(own, start) != expected:
            return None
        if lines[-1].endswith(b"\n") and not own[-1].endswith((b"\n", b"\r")):
            raise CameraError(f"{file} is cut short: its last line has no end. Copy it again.")
        return numbers(own, start, spacing)

    return read


def _headings(axis: np.ndarray, name: str, file: Path) -> list[str]:
    """A heading such as `450 nm` or `0.4 ns` for each row, or none if the axis is of neither."""
    unit = re.search(rf"(?<![a-z]){LENGTH}(?![a-z])", name, re.IGNORECASE)
    if names_times(name) and not (unit or "wavel" in name.lower()):
        times = in_seconds(axis, name, file.name)
        return [] if times is None else [f"{value * 1e9:.12g} ns" for value in times]
    if (
        unit
        and unit[0][0] not in "nN"
        or (not unit and "wavel" in name.lower() and axis.max() < 30)
    ):
        axis = 1000 * axis
    if (_OTHER_AXIS.search(name) and not unit) or axis.min() < 150 or axis.max() > 30_000:
        return []
    return [f"{value:.10g} nm" for value in axis]
