"""The variables in NumPy, MATLAB and HDF5 files. Each is sized before it is loaded."""

import math
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from camera.errors import CameraError
from camera.readers.cells import name_variables
from camera.readers.limits import (
    MAX_BYTES,
    MAX_MEMBERS,
    MAX_VARIABLES,
    check_bytes,
    check_count,
    check_shape,
)
from camera.readers.sources import import_extra
from camera.readers.variables import Variable, Variables

NUMERIC_KINDS = "biufc"
_DEEPEST = 16  # cells within cells
_MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")
_MATLAB_COMPRESSED = 15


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
        check_count(path, len(members), MAX_VARIABLES, "variables")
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
        saved = loadmat(file, simplify_cells=True)
    tree = _tree({name: value for name, value in saved.items() if not name.startswith("__")}, path)
    yield dict(name_variables(tree, "", str(path)))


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


def _tree(value: Any, path: Path) -> Any:
    """What SciPy loaded, as `name_variables` takes it."""
    if isinstance(value, Mapping):
        return {name: _tree(field, path) for name, field in value.items()}
    if isinstance(value, int | float | complex):
        value = np.array(value)
    kind = value.dtype.kind if hasattr(value, "dtype") else "?"
    if kind in NUMERIC_KINDS:
        return Variable(value.shape, lambda: value)
    if kind == "O" or isinstance(value, list):
        members = value.tolist() if kind == "O" else value
        check_count(path, np.size(value) if kind == "O" else len(value), MAX_MEMBERS, "cells")
        if kind == "O" and value.ndim > 1:
            return _grid([_tree(member, path) for member in value.ravel("F")], value.shape)
        return [_tree(member, path) for member in members] if isinstance(members, list) else None
    return None


def _grid(members: list[Any], shape: tuple[int, ...]) -> Any:
    """Cells in several rows and columns, given down each column in turn.

    A grid of single numbers is a matrix. Other cells have no evident order, so a last member that
    is like no other keeps them from being taken together.
    """
    if sum(n > 1 for n in shape) < 2:
        return members
    if all(isinstance(m, Variable) and math.prod(m.shape) == 1 for m in members):
        return Variable(
            shape, lambda: np.reshape([m.load() for m in members], shape, "F"), nested=True
        )
    return [*members, None]


@contextmanager
def open_hdf5(path: Path) -> Iterator[Variables]:
    """Datasets as `group/name`, or for MATLAB 7.3 as `struct.field` and in MATLAB's shape."""
    h5py = import_extra("h5py", "hdf5")
    variables: Variables = {}
    trees: dict[str, Any] = {}
    members = 0

    def matlab_tree(item: Any, what: str, depth: int = 0) -> Any:
        kind = item.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if depth > _DEEPEST:
            raise ValueError("cells that hold themselves")
        if "MATLAB_empty" in item.attrs:
            return Variable((0,), lambda: np.empty(0))
        if isinstance(item, h5py.Dataset):
            if h5py.check_ref_dtype(item.dtype):
                count(item.size)
                cells = _load_dataset(item, what).ravel()
                inner = [matlab_tree(item.file[cell], what, depth + 1) for cell in cells]
                return _grid(inner, item.shape[::-1])
            numeric = kind.startswith(_MATLAB_NUMBERS) or not kind
            if numeric and item.shape and _holds_numbers(item.dtype):
                return Variable(item.shape[::-1], partial(_load_matlab, item, what))
            return None
        keys = [key for key in item if isinstance(item.get(key, getlink=True), h5py.HardLink)]
        count(len(keys))
        if "MATLAB_sparse" in item.attrs:
            if len(keys) < len(item):
                return None
            shape = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
            return Variable(shape, partial(_load_sparse, item, shape, what))
        fields = {key: matlab_tree(item[key], f"{what}.{key}", depth + 1) for key in keys}
        # A struct array keeps each field as a list of references, with no class of its own.
        if keys and all(
            isinstance(fields[key], list) and "MATLAB_class" not in item[key].attrs for key in keys
        ):
            return [dict(zip(keys, row, strict=True)) for row in zip(*fields.values(), strict=True)]
        return fields

    def count(more: int) -> None:
        nonlocal members
        members += more
        check_count(path, members, MAX_MEMBERS, "cells")

    def visit(name: str, item: Any) -> None:
        check_count(path, len(variables), MAX_VARIABLES, "variables")
        if name.startswith("#") or any(p.as_posix() in trees for p in Path(name).parents):
            return
        what = f"{path}:{name}"
        if "MATLAB_class" in item.attrs or "MATLAB_sparse" in item.attrs:
            check_count(path, len(trees), MAX_VARIABLES, "variables")
            trees[name] = matlab_tree(item, what)
        elif isinstance(item, h5py.Dataset) and item.shape and _holds_numbers(item.dtype):
            variables[name] = Variable(item.shape, partial(_load_dataset, item, what))

    # Locks fail on network drives, and reading needs none.
    with h5py.File(path, "r", locking=False) as file:
        file.visititems(visit)  # It follows neither soft nor external links.
        named = {name.replace("/", "."): tree for name, tree in trees.items()}
        variables.update(name_variables(named, "", str(path)))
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
