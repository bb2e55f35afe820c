"""The variables in NumPy, MATLAB and HDF5 files. Each is sized before it is loaded."""

import math
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from camera.errors import CameraError
from camera.readers.limits import MAX_BYTES, check_bytes, check_count, check_shape
from camera.readers.sources import import_extra

NUMERIC_KINDS = "biufc"
_MAX_VARIABLES = 10_000
_MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")
_MATLAB_COMPRESSED = 15


class Variable(NamedTuple):
    shape: tuple[int, ...]
    load: Callable[[], Any]


Variables = dict[str, Variable]


@contextmanager
def open_npy(path: Path) -> Iterator[Variables]:
    variable = _npy_variable(lambda: path.open("rb"), path.stat().st_size, str(path))
    if variable is None:
        raise ValueError("not numbers")
    yield {"": variable}


@contextmanager
def open_npz(path: Path) -> Iterator[Variables]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_count(path, len(members), _MAX_VARIABLES, "variables")
        variables = {}
        for member in members:
            name = member.filename.removesuffix(".npy")
            opener = partial(archive.open, member)
            if variable := _npy_variable(opener, member.file_size, f"{path}:{name}"):
                variables[name] = variable
        yield variables


def _npy_variable(opener: Callable[[], IO[bytes]], size: int, what: str) -> Variable | None:
    formats = np.lib.format
    with opener() as file:
        first = formats.read_magic(file) == (1, 0)
        read_header = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
        shape, _, dtype = read_header(file)
    if not _holds_numbers(dtype):
        return None

    def load() -> np.ndarray:
        check_shape(what, shape, dtype.itemsize)
        if math.prod(shape) * dtype.itemsize > size:
            raise ValueError("the header promises more than the file holds")
        with opener() as file:
            return formats.read_array(file, allow_pickle=False)

    return Variable(shape, load)


def _holds_numbers(dtype: np.dtype) -> bool:
    fields = [dtype[name].kind in NUMERIC_KINDS for name in dtype.names or ()]
    return dtype.kind in NUMERIC_KINDS or (any(fields) and not dtype.hasobject)


@contextmanager
def open_matlab(path: Path) -> Iterator[Variables]:
    from scipy.io import loadmat

    check_bytes(f"Unpacked, {path}", _matlab_size(path))
    with path.open("rb") as file:
        fields = dict(_fields(loadmat(file, simplify_cells=True)))
    yield {
        name: Variable(value.shape, partial(fields.get, name))
        for name, value in fields.items()
        if hasattr(value, "dtype") and value.dtype.kind in NUMERIC_KINDS
    }


def _matlab_size(path: Path) -> int:
    """Bytes that the elements of a version 5 file declare. Version 4 has no compression."""
    with path.open("rb") as file:
        order = {b"IM": "<II", b"MI": ">II"}.get(file.read(128)[126:])
        if order is None:
            return path.stat().st_size
        total = 0
        while total <= MAX_BYTES and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(order, tag)
            end = file.tell() + size
            if kind == _MATLAB_COMPRESSED:
                inner = zlib.decompressobj().decompress(file.read(min(size, 4096)), 8)
                size = struct.unpack(order, inner)[1]
            total += size
            file.seek(end)
        return total


def _fields(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Variables, with the fields of structs named as MATLAB names them: `run.y`."""
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _fields(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, value


@contextmanager
def open_hdf5(path: Path) -> Iterator[Variables]:
    """Datasets as `group/name`, or for MATLAB 7.3 as `struct.field` and in MATLAB's shape."""
    h5py = import_extra("h5py", "hdf5")
    variables: Variables = {}

    def visit(name: str, item: Any) -> None:
        check_count(path, len(variables), _MAX_VARIABLES, "variables")
        kind = item.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if name.startswith("#") or "MATLAB_sparse" in item.parent.attrs:
            return
        if kind:
            name = name.replace("/", ".")
            if not kind.startswith(_MATLAB_NUMBERS) or "MATLAB_empty" in item.attrs:
                return
        what = f"{path}:{name}"
        if "MATLAB_sparse" in item.attrs:
            if all(isinstance(item.get(key, getlink=True), h5py.HardLink) for key in item):
                shape = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
                variables[name] = Variable(shape, partial(_load_sparse, item, shape, what))
        elif isinstance(item, h5py.Dataset) and item.shape and _holds_numbers(item.dtype):
            shape = item.shape[::-1] if kind else item.shape
            load = _load_matlab if kind else _load_dataset
            variables[name] = Variable(shape, partial(load, item, what))

    # Locks fail on network drives, and reading needs none.
    with h5py.File(path, "r", locking=False) as file:
        file.visititems(visit)  # It follows neither soft nor external links.
        yield variables


def _load_dataset(dataset: Any, what: str) -> np.ndarray:
    if dataset.is_virtual or dataset.external:
        raise CameraError(
            f"{what} keeps its numbers in other files, which are not opened. Save it in one file."
        )
    check_shape(what, dataset.shape, dataset.dtype.itemsize)
    check_shape(what, dataset.chunks or (), dataset.dtype.itemsize)
    return dataset[()]


def _load_matlab(dataset: Any, what: str) -> np.ndarray:
    values = _load_dataset(dataset, what)
    if values.dtype.names:
        values = values["real"] + 1j * values["imag"]
    # MATLAB stores by columns, so HDF5 shows its axes reversed. Version 5 comes squeezed too.
    return np.squeeze(values.T)


def _load_sparse(group: Any, shape: tuple[int, int], what: str) -> Any:
    from scipy.sparse import csc_matrix

    parts = tuple(_load_dataset(group[key], what).ravel() for key in ("data", "ir", "jc"))
    matrix = csc_matrix(parts, shape=shape)
    matrix.check_format()
    return matrix
