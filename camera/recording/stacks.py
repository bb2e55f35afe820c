"""Write array files whose stack of masks or frames is streamed, and never held whole."""

import math
import signal
import struct
import threading
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np

from camera.base.files import replacing
from camera.errors import CameraError
from camera.patterns import Patterns
from camera.readers.sources import import_extra

Variables = Mapping[str, np.ndarray | str]

MAX_BYTES = 2**36
_FORMAT_LIMITS = {".mat": 2**31 - 2**10, ".tif": 2**32 - 2**10, ".tiff": 2**32 - 2**10}
_MATLAB_TYPES = {"i1": (8, 1), "u1": (9, 2), "f4": (7, 7)}  # (class, storage type)
_BLOCK = 2**22  # pixels of masks that are made at once
_TIFF_DIRECTORY = 208  # bytes at most, for a page's tags and padding


@dataclass(frozen=True)
class Stack:
    """An array of (count, height, width) that arrives one picture at a time, once."""

    name: str
    shape: tuple[int, int, int]
    dtype: np.dtype
    pictures: Iterable[np.ndarray]
    depth: int = 1
    """Bits to a pixel in a picture file: 1 or 8."""

    def size(self, suffix: str) -> int:
        """About how many bytes it takes in a format, before any compression."""
        count, height, width = self.shape
        if suffix in (".bmp", ".png", ".tif", ".tiff"):
            return count * (height * 4 * math.ceil(width * self.depth / 32) + _TIFF_DIRECTORY)
        return count * height * width * self.dtype.itemsize

    def check_size(self, suffix: str) -> None:
        limit = _FORMAT_LIMITS.get(suffix, MAX_BYTES)
        if self.size(suffix) > limit:
            remedy = "Write .h5" if self.size(".h5") <= MAX_BYTES else "Use fewer or smaller masks"
            raise CameraError(
                f"{self.shape[0]:,} {self.name} of {self.shape[2]}x{self.shape[1]} take "
                f"{self.size(suffix) / 2**30:,.1f} GiB as {suffix}, and the limit is "
                f"{limit / 2**30:.0f} GiB. {remedy} instead."
            )


def each_frame(patterns: Patterns, scheme: str) -> Iterator[np.ndarray]:
    """(1 + mask) / 2 for each mask, then (1 - mask) / 2 for `pairs`. For `signed`, the mask."""
    step = max(1, _BLOCK // patterns.pixels)
    for start in range(0, patterns.count, step):
        for mask in patterns.masks(start, min(start + step, patterns.count)):
            if scheme == "signed":
                yield mask
                continue
            frame = mask > 0 if patterns.binary else (1 + mask) / 2
            yield frame
            if scheme == "pairs":
                yield ~frame if patterns.binary else 1 - frame


def write_arrays(path: Path, variables: Variables, stack: Stack | None) -> None:
    """Write a file wholly or not at all. A .npy or .tif holds only the stack."""
    suffix = path.suffix.lower()
    if stack is not None:
        stack.check_size(suffix)
    with replacing(path) as file:
        if suffix in _CONTAINERS:
            _CONTAINERS[suffix](file, variables, stack)
        elif stack is not None:
            (_write_npy if suffix == ".npy" else _write_tiff)(file, stack)


def _write_npy(file: IO[bytes], stack: Stack) -> None:
    header = {"descr": stack.dtype.str, "fortran_order": False, "shape": stack.shape}
    np.lib.format.write_array_header_1_0(file, header)
    for picture in stack.pictures:
        file.write(picture.tobytes())


def _write_npz(file: BinaryIO, variables: Variables, stack: Stack | None) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, value in variables.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, value, allow_pickle=False)
        if stack is not None:
            with archive.open(f"{stack.name}.npy", "w", force_zip64=True) as member:
                _write_npy(member, stack)


class _Unfailing:
    """A file for HDF5, which crashes if a call on its file raises. `check` raises in its place."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._failure: BaseException | None = None

    def __getattr__(self, name: str) -> Callable[..., Any]:
        method = getattr(self._file, name)

        def guarded(*arguments: Any) -> Any:
            try:
                return method(*arguments)
            except OSError as error:
                self._failure = self._failure or error
                return 0

        return guarded

    def interrupt(self, *_: object) -> None:
        self._failure = KeyboardInterrupt()

    def check(self) -> None:
        if self._failure:
            raise self._failure


@contextmanager
def _unfailing(file: BinaryIO) -> Iterator[_Unfailing]:
    safe = _Unfailing(file)
    # Ctrl-C would raise within the file's methods too.
    defers = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if defers:
        signal.signal(signal.SIGINT, safe.interrupt)
    try:
        yield safe
    finally:
        if defers:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        safe.check()  # It is the cause of whatever HDF5 may have raised since.


def _write_hdf5(file: BinaryIO, variables: Variables, stack: Stack | None) -> None:
    h5py = import_extra("h5py", "hdf5")
    with _unfailing(file) as safe, h5py.File(safe, "w") as root:
        for name, value in variables.items():
            root[name] = value
        if stack is not None:
            chunk = (1, *stack.shape[1:])
            data = root.create_dataset(
                stack.name, stack.shape, stack.dtype, chunks=chunk, compression=1
            )
            for index, picture in enumerate(stack.pictures):
                safe.check()
                data[index] = picture


def _write_matlab(file: BinaryIO, variables: Variables, stack: Stack | None) -> None:
    """SciPy cannot stream, so the stack follows as a version 5 matrix: (height, width, count)."""
    from scipy.io import savemat

    savemat(file, dict(variables), oned_as="column")
    if stack is None:
        return
    count, height, width = stack.shape
    size = stack.size(".mat")
    array_class, storage = _MATLAB_TYPES[stack.dtype.str[1:]]
    head = struct.pack("=4I", 6, 8, array_class, 0)
    head += struct.pack("=5I4x", 5, 12, height, width, count)
    head += struct.pack("=2I8s", 1, len(stack.name), stack.name.encode())
    head += struct.pack("=2I", storage, size)
    padding = bytes(-size % 8)
    file.write(struct.pack("=2I", 14, len(head) + size + len(padding)) + head)
    for picture in stack.pictures:
        file.write(picture.tobytes("F"))
    file.write(padding)


def _write_tiff(file: BinaryIO, stack: Stack) -> None:
    """Baseline pages, one at a time."""
    from tifffile import TiffWriter

    with TiffWriter(file) as tiff:
        for picture in stack.pictures:
            page = picture != 0 if stack.depth == 1 else picture
            tiff.write(page, photometric="minisblack", metadata=None, software=False)


_CONTAINERS = {".npz": _write_npz, ".mat": _write_matlab, ".h5": _write_hdf5, ".hdf5": _write_hdf5}
