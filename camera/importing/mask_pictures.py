"""Frames saved as pictures: a folder of them, or the pages of a TIFF file."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from camera.errors import CameraError, warn
from camera.patterns import MAX_PIXELS
from camera.readers.series import find_series, form_of
from camera.recording.manifest import PICTURE_INPUTS

MAX_STACK_BYTES = 2**31

Place = tuple[int, int, int, int]
"""Where a mask lies in a picture: top, left, and the height and width of one of its pixels."""


def holds_pictures(path: Path) -> bool:
    return path.is_dir() or (path.is_file() and path.suffix.lower() in PICTURE_INPUTS)


def read_pictures(
    path: Path, shape: tuple[int, int] | None, order: str | None = None
) -> np.ndarray:
    """A (count, height, width) stack, in the pictures' own type, reduced to `shape` if given."""
    if path.is_dir():
        files = _frame_files(path, order.split("/") if order else [])

        def from_file(index: int) -> np.ndarray:
            with _opened(files[index]) as picture:
                return _levels(picture)

        return _stack(from_file, [file.name for file in files], shape)
    with _opened(path) as pages:

        def from_page(index: int) -> np.ndarray:
            pages.seek(index)
            return _levels(pages)

        names = [f"page {page + 1}" for page in range(getattr(pages, "n_frames", 1))]
        return _stack(from_page, names, shape)


def _frame_files(folder: Path, told: list[str]) -> list[Path]:
    """The pictures in their order, without strays such as a preview beside a numbered series."""
    visible = (file for file in folder.iterdir() if not file.name.startswith("."))
    files = [file for file in visible if file.suffix.lower() in PICTURE_INPUTS and file.is_file()]
    if not files:
        raise CameraError(f"{folder} holds no pictures. Give the folder with the frames in it.")
    names = [file.name for file in files]
    forms = Counter(map(form_of, names))
    lone = {name for name in names if forms[form_of(name)] == 1 and not re.search(r"\d", name)}
    if len(lone) >= len(names) / 2:
        lone = set()
    if len(forms) - len(lone) == 1:
        series = find_series(folder, names, told)
    else:  # such as 1a, 1b, 2a and 2b
        parts = {name: re.split(r"(\d+)", name.lower()) for name in names if name not in lone}
        series = sorted(
            parts, key=lambda n: [int(p) if k % 2 else p for k, p in enumerate(parts[n])]
        )
    if strays := sorted(set(names) - set(series)):
        warn(f"Pictures with no number are left out: {len(strays)}, such as {strays[0]!r}.")
    return [folder / name for name in series]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from PIL import Image

    try:
        with Image.open(path) as picture:
            yield picture
    except (CameraError, MemoryError):
        raise
    except Exception as error:  # Decoders meet a damaged file with almost any exception.
        raise CameraError(f"{path} is damaged, or is not a picture. Copy it again.") from error


def _levels(picture: Any) -> np.ndarray:
    if picture.width * picture.height > MAX_PIXELS:
        raise CameraError(f"A picture of the masks is over the limit of {MAX_PIXELS:,} pixels.")
    deep = picture.mode == "F" or picture.mode.startswith("I")
    return np.asarray(picture if deep else picture.convert("L"))


def _stack(
    read: Callable[[int], np.ndarray], names: list[str], shape: tuple[int, int] | None
) -> np.ndarray:
    first, is_sized = read(0), shape is not None
    height, width = shape = shape or (first.shape[0], first.shape[1])
    if len(names) * height * width * first.itemsize > MAX_STACK_BYTES:
        raise CameraError(
            f"{len(names):,} masks of {width}x{height} are over the limit of 2 GiB. If the "
            "pictures are enlarged, give the masks' own --size; otherwise use --patterns."
        )

    def like_first(index: int) -> np.ndarray:
        picture = read(index)
        if (picture.shape, picture.dtype) != (first.shape, first.dtype):
            raise CameraError(
                f"{names[index]!r} differs in size or depth from {names[0]!r}. "
                "Keep only the frames of one run together."
            )
        return picture

    spread = np.linspace(0, len(names) - 1, 12).astype(int)
    samples = [like_first(index) for index in np.unique(np.r_[spread, spread[1:] // 2])]
    if not is_sized:
        _warn_if_enlarged(np.array(samples))
    places = _places(samples, shape)
    fitting = (p for p in places if all(_reduce(s, p, shape) is not None for s in samples))
    place = next(fitting, None)
    stack = np.empty((len(names), height, width), first.dtype)
    for index in range(len(names)):
        mask = None if place is None else _reduce(like_first(index), place, shape)
        if mask is None:
            raise CameraError(
                f"The pictures are {first.shape[1]}x{first.shape[0]}, and not a whole-number "
                f"enlargement of {width}x{height}. Give the --size of the masks that they show."
            )
        stack[index] = mask
    return stack


def _warn_if_enlarged(samples: np.ndarray) -> None:
    sides = []
    for turned in samples, samples.transpose(0, 2, 1):
        edges = np.flatnonzero((turned[..., 1:] != turned[..., :-1]).any(axis=(0, 1))) + 1
        sides.append(turned.shape[2] // np.gcd.reduce([*edges, turned.shape[2]]))
    if min(sides) > 1 and sides[0] < samples.shape[2] and sides[1] < samples.shape[1]:
        warn(f"The pictures look like enlarged masks. If so, give --size {sides[0]}x{sides[1]}.")


def _places(samples: list[np.ndarray], shape: tuple[int, int]) -> Iterator[Place]:
    """The likely places: the part that changes, the middle, and the whole picture."""
    (height, width), (rows, columns) = shape, samples[0].shape
    changes = np.any([sample != samples[0] for sample in samples], axis=0)
    down, across = np.flatnonzero(changes.any(axis=1)), np.flatnonzero(changes.any(axis=0))
    if len(down):
        tall, wide = int(np.ptp(down)) + 1, int(np.ptp(across)) + 1
        if tall % height == wide % width == 0:
            yield int(down[0]), int(across[0]), tall // height, wide // width
    for scale in range(min(rows // height, columns // width), 0, -1):
        yield (rows - scale * height) // 2, (columns - scale * width) // 2, scale, scale
    if rows % height == columns % width == 0:
        yield 0, 0, rows // height, columns // width


def _reduce(picture: np.ndarray, place: Place, shape: tuple[int, int]) -> np.ndarray | None:
    """The mask at a place, or None unless its pixels are even and the margin is plain."""
    (top, left, tall, wide), (height, width) = place, shape
    bottom, right = top + tall * height, left + wide * width
    margins = picture[:top], picture[bottom:], picture[:, :left], picture[:, right:]
    if any(margin.size and margin.min() != margin.max() for margin in margins):
        return None
    blocks = picture[top:bottom, left:right].reshape(height, tall, width, wide)
    return blocks[:, 0, :, 0] if (blocks == blocks[:, :1, :, :1]).all() else None
