"""A run's frames for other software to show: a folder of pictures, or one array."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from camera.base.files import check_output
from camera.errors import CameraError, check_choice
from camera.patterns import Patterns, parse_size
from camera.recording import SCHEMES
from camera.recording.manifest import FRAME_PREFIX, write_manifest
from camera.recording.stacks import Stack, each_frame, write_arrays
from hardware.modulators.grey import Dither, check_gamma, eight_bit
from hardware.modulators.layout import Layout

PICTURE_FORMATS = ("png", "bmp")
STACK_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".tif", ".tiff")
MAX_FILES = 2**18

_COMPRESSED = (".png", ".npz", ".h5", ".hdf5")


def check_destination(path: Path, picture_format: str | None) -> str:
    """Refuse a file or folder that cannot take frames. Returns the suffix of what it will hold."""
    if path.suffix and not path.is_dir():
        if path.suffix.lower() not in STACK_SUFFIXES:
            raise CameraError(
                f"Cannot write frames as {path.suffix}. Name a folder for pictures (create it "
                f"first if its name has a dot), or a file ending in {', '.join(STACK_SUFFIXES)}."
            )
        if picture_format is not None:
            raise CameraError(f"--format is for a folder of pictures, and {path} is one file.")
        check_output(path, STACK_SUFFIXES)
        return path.suffix.lower()
    picture_format = (picture_format or "png").lower()
    check_choice("format", picture_format, PICTURE_FORMATS)
    if path.is_file() or (path.is_dir() and any(f.name != ".DS_Store" for f in path.iterdir())):
        raise CameraError(f"{path} exists, and is not an empty folder. Name a new folder.")
    if not path.parent.is_dir():
        raise CameraError(f"There is no folder {path.parent} for {path.name}. Create it first.")
    return f".{picture_format}"


def write_frames(
    patterns: Patterns,
    scheme: str,
    path: Path,
    *,
    picture_format: str | None = None,
    device_shape: tuple[int, int] | None = None,
    layout: Layout | None = None,
    gamma: float | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> tuple[int, int, int]:
    """Write every frame in the order to be shown, and a manifest. Returns (frames, height, width).

    The scheme `signed` writes the masks themselves. The default device just fits them.
    Arrays hold grey frames exactly. Pictures are dithered, or with a `gamma` they are 8-bit, for
    a device whose light is (level / 255) ** gamma.
    """
    check_choice("scheme", scheme, SCHEMES)
    suffix = check_destination(path, picture_format)
    in_folder = suffix not in STACK_SUFFIXES
    as_pictures = in_folder or suffix.startswith(".tif")
    if as_pictures and scheme == "signed":
        raise CameraError(
            f"{'An 8' if gamma else 'A 1'}-bit picture cannot hold signed masks. "
            "Give --scheme pairs, or write an array, as .npy."
        )
    check_gamma(gamma)
    if gamma and not as_pictures:
        raise CameraError(f"--gamma is for a folder of pictures or a .tif, and {path} is an array.")
    layout, dither = layout or Layout(), Dither()
    if device_shape is None:
        if layout.region is not None:
            raise CameraError("A region is part of a device. Give --device, such as 1920x1080.")
        device_shape = parse_size(layout.least_shape(patterns.shape)[::-1])  # within the limit
    layout.place(np.zeros(patterns.shape, np.uint8), device_shape)  # refuses what does not fit

    count = patterns.count * (2 if scheme == "pairs" else 1)
    is_exact_grey = not (patterns.binary or as_pictures)
    dtype = np.dtype("f4" if is_exact_grey else "i1" if scheme == "signed" else "u1")

    def rendered() -> Iterator[np.ndarray]:
        for done, frame in enumerate(each_frame(patterns, scheme), 1):
            if not as_pictures:
                yield layout.render(frame.astype(dtype), device_shape)
            elif not patterns.binary and np.abs(frame - 0.5).max() > 0.5 + 1e-6:
                raise CameraError(
                    "A picture holds masks from -1 to 1. Scale these, or write an array, as .npy."
                )
            elif gamma:
                yield layout.render(eight_bit(frame, gamma), device_shape)
            else:
                yield dither.render(layout, frame, device_shape)
            progress(done, count)

    name = "masks" if scheme == "signed" else "frames"
    stack = Stack(name, (count, *device_shape), dtype, rendered(), depth=8 if gamma else 1)
    _check_limits(stack, suffix)
    _check_room(stack, suffix, path if path.is_dir() else path.parent)
    if in_folder:
        _write_pictures(path, suffix, stack)
    else:
        write_arrays(path, {}, stack)
    device = {"width": device_shape[1], "height": device_shape[0]} | layout.settings()
    device |= {"gamma": gamma} if gamma else {}
    write_manifest(path, patterns, scheme, device=device)
    return stack.shape


def check_plan(masks: int, scheme: str, device_shape: tuple[int, int], suffix: str) -> None:
    """Refuse too much before the masks are made, which takes seconds at the largest sizes."""
    frames = masks * (2 if scheme == "pairs" else 1)
    _check_limits(Stack("frames", (frames, *device_shape), np.dtype("u1"), ()), suffix)


def _check_limits(stack: Stack, suffix: str) -> None:
    if suffix not in STACK_SUFFIXES and stack.shape[0] > MAX_FILES:
        raise CameraError(
            f"{stack.shape[0]:,} frames are over the limit of {MAX_FILES:,} pictures in a folder. "
            "Use fewer masks."
        )
    stack.check_size(suffix)


def _check_room(stack: Stack, suffix: str, folder: Path) -> None:
    free = shutil.disk_usage(folder).free
    if suffix not in _COMPRESSED and stack.size(suffix) > free:
        raise CameraError(
            f"The frames take {stack.size(suffix) / 2**30:.1f} GiB, and the disk has "
            f"{free / 2**30:.1f} GiB free. Make room, or write .png or .h5, which are compressed."
        )


def _write_pictures(folder: Path, suffix: str, stack: Stack) -> None:
    """If it stops early, it leaves no pictures that could pass for a whole run."""
    from PIL import Image

    existed = folder.exists()
    folder.mkdir(exist_ok=True)
    digits = max(4, len(str(stack.shape[0] - 1)))
    written = []
    try:
        for index, frame in enumerate(stack.pictures):
            written.append(folder / f"{FRAME_PREFIX}{index:0{digits}}{suffix}")
            mode, data = ("1", np.packbits(frame, axis=1)) if stack.depth == 1 else ("L", frame)
            Image.frombytes(mode, frame.shape[::-1], data.tobytes()).save(written[-1])
    except BaseException:
        with suppress(OSError):
            for path in written:
                path.unlink(missing_ok=True)
            if not existed:
                folder.rmdir()
        raise
