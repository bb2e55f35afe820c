"""Arrays and tables of numbers from any file that is read."""

import math
import os
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from camera.errors import CameraError, Question
from camera.readers import containers, timers
from camera.readers.cells import Cells
from camera.readers.containers import NUMERIC_KINDS
from camera.readers.folders import read_folder
from camera.readers.limits import MAX_CELLS, MAX_COLUMNS, check_count, check_shape
from camera.readers.lvm import read_lvm
from camera.readers.printed import is_printed, open_printed
from camera.readers.sources import part_choices, split_source
from camera.readers.tables import Table, read_table
from camera.readers.tdms import open_tdms
from camera.readers.text.cells import LENGTH, WAVELENGTH
from camera.readers.variables import Variable, Variables
from camera.readers.wav import open_wav
from camera.readers.workbooks import is_workbook

ArraySource = str | os.PathLike[str] | ArrayLike
"""A file, `FILE:NAME` for one variable or sheet in a file, or the numbers themselves."""

_Opener = Callable[[Path], AbstractContextManager[Variables]]
_LABVIEW = (b"LabVIEW Measurement", b"\xef\xbb\xbfLabVIEW Measurement")
_WAVELENGTHS = re.compile(rf"(.*[./])?({WAVELENGTH})(_?{LENGTH})?", re.IGNORECASE)


def read_array(source: ArraySource, what: str = "data") -> np.ndarray:
    """The real numbers in a source. `what` names them in messages. Nothing is unpickled.

    A table gives its columns of numbers, without an index or a time.
    """
    found = read_source(source, what)
    if isinstance(found, Table):
        return np.squeeze(np.stack([found.columns[i] for i in found.data_columns()], axis=1))
    return found


def load_table(source: ArraySource, what: str = "readings", allow_complex: bool = False) -> Table:
    """Any source as columns. One row of numbers is one column."""
    return as_table(load_table_or_stack(source, what, allow_complex), what)


def load_table_or_stack(source: ArraySource, what: str, allow_complex: bool) -> Table | np.ndarray:
    """A table, or else an array with three axes or more."""
    found = _read(source, what, allow_complex)
    if isinstance(found, Cells):
        check_count(f"The table of {what}", len(found) * found[0].size, MAX_CELLS, "cells")
        found = found.as_table() or found.as_array()
    if isinstance(found, np.ndarray) and np.squeeze(found).ndim > 2:
        return np.squeeze(found)
    return as_table(found, what)


def as_table(found: Table | np.ndarray, what: str) -> Table:
    if isinstance(found, Table):
        return found
    array = np.atleast_1d(np.squeeze(found))
    if array.ndim > 2:
        raise CameraError(
            f"The {what} have the shape {describe_shape(found.shape)}. Give a row, a column or a "
            "table, and check that these are not the masks."
        )
    check_count(f"The table of {what}", array.size, MAX_CELLS, "cells")
    if array.ndim == 2 and array.shape[1] > MAX_COLUMNS:
        array = array.T  # a few long rows, one for each channel
    array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    columns = list(array.reshape(len(array), -1).T)
    return Table(columns, [""] * len(columns))


def describe_shape(shape: tuple[int, ...]) -> str:
    return "x".join(map(str, shape)) or "one number"


def read_source(source: ArraySource, what: str, allow_complex: bool = False) -> np.ndarray | Table:
    """A source as it was saved: an array, or a table with every column."""
    found = _read(source, what, allow_complex)
    return found.as_array() if isinstance(found, Cells) else found


def _read(source: ArraySource, what: str, allow_complex: bool) -> np.ndarray | Table | Cells:
    found = _load(source, what)
    if isinstance(found, Table):
        if not found.is_complex:
            return found
        return replace(found, columns=[_numbers(c, what, allow_complex) for c in found.columns])
    if isinstance(found, Cells):
        found[:] = [_numbers(cell, what, allow_complex) for cell in found]
        return found
    return _numbers(found, what, allow_complex)


def _load(source: ArraySource, what: str) -> Any:
    if not isinstance(source, str | os.PathLike):
        return source
    path, name = split_source(source)
    if path.is_dir():
        if what == "readings":
            return read_folder(path, name, lambda file: timers.as_one_frame(load_table(file, what)))
        raise CameraError(f"{path} is a folder. Name one file that holds the {what}.")
    if not path.is_file():
        raise CameraError(f"There is no file {path} to read the {what} from. Check the path.")
    container = _identify(path)
    if container is None:
        return read_lvm(path, name) if _head(path).startswith(_LABVIEW) else read_table(source)
    with _opened(path, *container) as variables:
        values = _choose(variables, name, path, what).load()
    if isinstance(values, Table | Cells) or not values.dtype.names:
        return values
    if [name.lower() for name in values.dtype.names] in (["real", "imag"], ["re", "im"]):
        return values[values.dtype.names[0]] + 1j * values[values.dtype.names[1]]
    return _records(values)


def load_named_lists(source: ArraySource, names: Collection[str]) -> Table | None:
    """A file's variables as the columns of one table, if any of the `names` is such a variable.

    They are the one that `source` names and those that are asked for, or else all of one length.
    """
    if not (names and isinstance(source, str | os.PathLike)):
        return None
    path, own = split_source(source)
    container = _identify(path) if path.is_file() else None
    if container is None or container[0] in (open_wav, timers.open_timer_file):
        return None
    own = own and own.lstrip("/")
    group, folded = re.sub(r"[^./]*$", "", own or ""), {name.casefold() for name in names}
    with _opened(path, *container) as variables:
        lengths = {
            key: max(item.shape)
            for key, item in variables.items()
            if sum(n > 1 for n in item.shape) == 1 and key.startswith(group)
        }
        keys = [key for key in lengths if key.removeprefix(group).casefold() in folded]
        if not keys or (own and own not in variables):
            return None
        others = [own] if own else [key for key in lengths if lengths[key] == lengths[keys[0]]]
        parts = {key: variables[key].load() for key in dict.fromkeys([*others, *keys])}
    columns, headings = [], []
    for key, part in parts.items():
        table = part if isinstance(part, Table) else load_table(part, allow_complex=True)
        columns += table.columns
        headings += table.names if len(table.columns) > 1 else [key.removeprefix(group)]
    if len({len(column) for column in columns}) > 1:
        raise CameraError(
            f"In {path}, {' and '.join(parts)} differ in length, so they are no columns of one "
            "table. Name variables with one value for each frame or sample."
        )
    return Table(columns, headings)


def wavelengths_beside(source: ArraySource) -> tuple[np.ndarray, str] | None:
    """The list of wavelengths that a file of several arrays holds, and its variable's name."""
    if not isinstance(source, str | os.PathLike):
        return None
    path, name = split_source(source)
    if (
        path.is_dir()
        or (container := _identify(path)) is None
        or container[0] in (open_wav, open_tdms, timers.open_timer_file)
    ):
        return None
    with _opened(path, *container) as variables:
        found = _wavelength_lists(variables)
        if len(found) > 1 and name:  # Each group or struct may have its own.
            group = re.sub(r"[^./]*$", "", name.lstrip("/"))
            found = [key for key in found if re.sub(r"[^./]*$", "", key) == group]
        if len(found) != 1:
            return None
        values = _numbers(variables[found[0]].load(), "wavelengths")
    return values.astype(np.float64).ravel(), re.split("[./]", found[0])[-1]


def _wavelength_lists(variables: Variables) -> list[str]:
    lists = (key for key, item in variables.items() if sum(n > 1 for n in item.shape) == 1)
    return [key for key in lists if _WAVELENGTHS.fullmatch(key) and not variables[key].part]


@contextmanager
def _opened(path: Path, opener: _Opener, remedy: str) -> Iterator[Variables]:
    try:
        with opener(path) as variables:
            yield variables
    except (CameraError, MemoryError):
        raise
    except Exception as error:  # These parsers meet a damaged file with almost any exception.
        raise CameraError(
            f"{path} is damaged, or holds something other than numbers. {remedy}"
        ) from error


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(2056)
    except OSError as error:
        raise CameraError(
            f"Cannot read {path} ({error.strerror}). Close any program that has it open."
        ) from error


def _identify(path: Path) -> tuple[_Opener, str] | None:
    """How to open a file of arrays, and what to do if that fails. None for a table."""
    head, suffix = _head(path), path.suffix.lower()
    for_numpy = "Save plain numbers, not objects, with numpy.save."
    for_matlab = "Copy it again, or save it with save(..., '-v7')."
    if head.startswith(b"MATLAB 7.3"):
        return containers.open_hdf5, for_matlab
    if any(head.startswith(b"\x89HDF\r\n", offset) for offset in (0, 512, 1024, 2048)):
        return containers.open_hdf5, "Close the program that writes it, and copy it again."
    if head.startswith(b"\x93NUMPY") or suffix == ".npy" and not head.startswith(b"PK"):
        return containers.open_npy, for_numpy
    if suffix == ".npz" or (
        head.startswith(b"PK\3\4") and suffix not in (".xlsx", ".ods") and not is_workbook(path)
    ):
        return containers.open_npz, for_numpy
    if head[8:12] == b"WAVE" or (suffix == ".wav" and b"\0" in head):
        return open_wav, "Save it as a WAV file with no compression."
    if head.startswith((b"TDSm", b"TDSh")) or (suffix == ".tdms" and b"\0" in head):
        return open_tdms, "Give the .tdms file itself, not its index, or copy it again."
    if timers.is_timer_file(head, suffix):
        return timers.open_timer_file, "Copy it again, or export its histograms as text."
    # MATLAB's save -ascii writes text under the same ending.
    if head.startswith(b"MATLAB 5") or (suffix == ".mat" and b"\0" in head):
        return containers.open_matlab, for_matlab
    if not head.startswith((b"PK", *_LABVIEW)) and is_printed(path):
        return open_printed, "Save the numbers as CSV or .npy."
    return None


def _choose(variables: Variables, name: str | None, path: Path, what: str) -> Variable:
    if "" in variables:
        if name is not None:
            raise CameraError(f"{path} holds one array, which has no name. Leave out ':{name}'.")
        return variables[""]
    # Single numbers are settings that were saved along with the data.
    arrays = {
        key: variable
        for key, variable in variables.items()
        if 0 not in variable.shape and max(variable.shape, default=1) > 1
    }
    if not arrays:
        raise CameraError(f"{path} holds no array of numbers. Save the {what} as a plain matrix.")
    if name is not None and name.lstrip("/") in arrays:
        return arrays[name.lstrip("/")]
    arrays = {key: variable for key, variable in arrays.items() if not variable.part}
    lists = _wavelength_lists(arrays)
    wanted = lists if what == "wavelengths" else [key for key in arrays if key not in lists]
    # Cells that hold less than a plain array beside them are settings too.
    sizes = {key: math.prod(arrays[key].shape) for key in wanted}
    plain = max((size for key, size in sizes.items() if not arrays[key].nested), default=0)
    wanted = [key for key in wanted if not arrays[key].nested or sizes[key] >= plain]
    if name is None and len(keys := wanted or list(arrays)) == 1:
        return arrays[keys[0]]
    labels = {key: f"{key} ({describe_shape(value.shape)})" for key, value in arrays.items()}
    listed = list(labels.values())
    choices = ", ".join(listed[:20]) + (f" and {len(listed) - 20} more" if listed[20:] else "")
    problem = "holds several arrays" if name is None else f"has no array named {name!r}"
    raise Question(
        f"{path} {problem}. Name the {what} as {path}:NAME, from: {choices}.",
        part_choices(path, labels),
    )


def _records(values: np.ndarray) -> Table:
    """An array with named fields, as HDF5 loggers and numpy.genfromtxt make."""
    names = list(values.dtype.names or ())
    columns = [
        values[name].astype(complex if values.dtype[name].kind == "c" else float).ravel()
        if values.dtype[name].kind in NUMERIC_KINDS
        else np.full(values.size, np.nan)
        for name in names
    ]
    return Table(columns, names)


def _numbers(values: Any, what: str, allow_complex: bool = False) -> np.ndarray:
    if hasattr(values, "toarray"):  # a sparse matrix
        check_shape(f"The full matrix of the {what}", values.shape, values.dtype.itemsize)
        values = values.toarray()
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise CameraError(f"The {what} have rows of unequal length. Give a full array.") from error
    if array.dtype.kind not in NUMERIC_KINDS:
        raise CameraError(f"The {what} are not plain numbers. Give an array of real numbers.")
    if array.size == 0:
        raise CameraError(f"The {what} are empty. Check that they were saved.")
    if array.dtype.kind == "c" and np.any(array.imag):
        if allow_complex:
            return array
        raise CameraError(f"The {what} are complex. Give an array of real numbers.")
    return array.real
