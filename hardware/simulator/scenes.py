"""Turns pictures and arrays into scenes of the size that a run needs.

A scene is float64 (height, width), or (height, width, channels), or a complex (height, width). A
series is a list of them.
"""

import math
from contextlib import closing
from os import PathLike
from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

import sample_images
from hardware.rig import RigError
from hardware.simulator.scene_files import explained, extent, folder_pictures, pages
from sample_images import drawn

MAX_CHANNELS = 4096
MAX_PICTURES = 10_000
MAX_VALUES = 2**28  # pictures × pixels × channels: 2 GiB, and the largest photograph in colour

_LONGEST_DEFAULT_SIDE = 512
_LUMA = (299, 587, 114)  # ITU-R BT.601, in thousandths, so that grey saved as RGB stays exact


def load_scene(path: str | PathLike[str], color: bool = False) -> np.ndarray:
    """The first picture of a file, or the bundled sample of that name, upright and from 0 to 1."""
    path = locate(path)
    with explained(path), closing(pages(path)) as images:
        return _in_range([_light(next(images), color)])[0]


def load_series(path: str | PathLike[str], color: bool = False) -> list[np.ndarray]:
    """Every picture of a file, a folder or a sample, or the one scene in a .npy file."""
    path = locate(path)
    with explained(path):
        is_folder = path.is_dir()
    if path.suffix.lower() == ".npy" and not is_folder:
        return [as_scene(_mapped_array(path), color)]
    files = folder_pictures(path) if is_folder else [path]
    channels = 3 if color else 1
    _check_length(path, len(files), 0)
    extents = [extent(file) for file in files]
    planned = sum(count * pixels * channels for count, pixels in extents)
    _check_length(path, sum(count for count, _ in extents), planned)

    series: list[np.ndarray] = []
    values = 0
    for file in files:
        with explained(file), closing(pages(file)) as images:
            for image in images:
                # Again, since a later page may be larger than the first.
                values += image.width * image.height * channels
                _check_length(path, len(series) + 1, values)
                series.append(_light(image, color))
    return _in_range(series)


def locate(path: str | PathLike[str]) -> Path:
    """The file or folder that a scene's name stands for. A sample gives way only to a file."""
    name = str(path)
    is_sample = name in sample_images.NAMES + sample_images.BLANKS and not Path(path).is_file()
    return sample_images.path(name) if is_sample else Path(path)


def drawn_name(scene: object) -> str | None:
    """The name of a scene that the code draws, if this is one. It too gives way to a file."""
    name = str(scene) if isinstance(scene, str | PathLike) else ""
    return name if name in drawn.NAMES and not Path(name).is_file() else None


def as_scene(array: ArrayLike, color: bool = False) -> np.ndarray:
    """A float64 copy of an array. uint8 and uint16 are scaled to 0..1; the rest is kept."""
    values = np.asarray(array)
    if values.dtype.kind == "c" and values.ndim == 2 and not color:
        return as_scene(values.real) + 1j * as_scene(values.imag)
    if values.ndim not in (2, 3) or values.size == 0 or values.dtype.kind not in "buif":
        raise RigError(
            f"A scene is an array of real numbers, not {values.dtype} of shape {values.shape}. "
            "Give (height, width), or (height, width, channels). Only the first may be complex, "
            "without --color."
        )
    if values.shape[2:] == (1,):
        values = values[..., 0]
    if color and values.ndim == 2:
        values = np.broadcast_to(values[..., None], (*values.shape, 3))
    if color and values.shape[2] != 3:
        raise RigError(
            f"The scene has {values.shape[2]:,} channels of its own, not red, green and blue. "
            "Leave out --color."
        )
    if values.ndim == 3 and values.shape[2] > MAX_CHANNELS:
        raise RigError(
            f"The scene has {values.shape[2]:,} channels, and the most is {MAX_CHANNELS:,}. "
            "Give (height, width, channels), with fewer channels."
        )
    check_size(values.shape)
    if not np.isfinite(values).all():
        raise RigError("The scene holds NaN or infinite values. Replace them with numbers.")
    scene = values.astype(np.float64, order="C")
    if values.dtype.kind == "u" and values.itemsize <= 2:
        scene /= np.iinfo(values.dtype).max
    return scene


def check_size(shape: tuple[int, ...]) -> None:
    """Refuse a scene, or a series of them, that is too large to hold."""
    if math.prod(shape) > MAX_VALUES:
        raise RigError(
            f"The simulator holds at most {MAX_VALUES:,} values, and this takes "
            f"{math.prod(shape):,}. Use a smaller size, or fewer channels or pictures."
        )


def natural_shape(scene: np.ndarray) -> tuple[int, int]:
    """The scene's own (height, width), reduced in proportion if it is large."""
    scale = min(1.0, _LONGEST_DEFAULT_SIDE / max(scene.shape[:2]))
    height, width = (max(1, round(side * scale)) for side in scene.shape[:2])
    return height, width


def fit_scene(scene: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Crop one channel about its centre to the aspect of (height, width), then resample it."""
    height, width = shape
    scale = min(scene.shape[0] / height, scene.shape[1] / width)
    rows, columns = max(1, round(height * scale)), max(1, round(width * scale))
    top, left = (scene.shape[0] - rows) // 2, (scene.shape[1] - columns) // 2
    cropped = scene[top : top + rows, left : left + columns]
    if cropped.shape == (height, width):
        return np.ascontiguousarray(cropped)
    image = Image.fromarray(cropped.astype(np.float32))
    resampled = np.asarray(image.resize((width, height), Image.Resampling.LANCZOS), np.float64)
    # Lanczos rings at edges, and light cannot be negative.
    return np.clip(resampled, cropped.min(), cropped.max())


def _mapped_array(path: Path) -> np.ndarray:
    """Mapped, so that its size is known before it is read. Python objects are never loaded."""
    with explained(path):
        try:
            return np.asarray(np.lib.format.open_memmap(path, "r"))
        except (ValueError, OverflowError, TokenError, OSError) as error:
            # Windows reports a file that is cut short as its error 8, "Not enough memory".
            if isinstance(error, OSError) and getattr(error, "winerror", None) != 8:
                raise
            raise RigError(
                f"{str(path)!r} is not a whole array of numbers. Write it again with numpy.save."
            ) from None


def _check_length(path: Path, pictures: int, values: int) -> None:
    if pictures > MAX_PICTURES:
        raise RigError(
            f"{str(path)!r} has {pictures:,} pictures, and the simulator plays at most "
            f"{MAX_PICTURES:,}. Give a shorter series."
        )
    if values > MAX_VALUES:
        raise RigError(
            f"The pictures of {str(path)!r} have more than {MAX_VALUES:,} values in all. "
            "Give fewer or smaller ones."
        )


def _light(image: Image.Image, color: bool) -> np.ndarray:
    """The picture with 1 for white. Only 32-bit and float pixels can lie outside 0..1."""
    if image.mode == "F" or image.mode.startswith("I"):
        values = np.asarray(image)
        scene = as_scene(values, color)
        # Pillow widens some 16-bit formats to int32.
        return scene / 65535 if values.dtype.kind == "i" else scene
    if image.mode == "LAB" and not color:
        image = image.getchannel("L")
    rgba = np.asarray(image.convert("RGBA"))
    if color:
        light = rgba[..., :3] / 255
    else:
        light = sum(np.int32(weight) * rgba[..., k] for k, weight in enumerate(_LUMA)) / 255_000
    if image.has_transparency_data:
        # Like a slide, a picture lets the light through where it is transparent.
        opacity = (rgba[..., 3:] if color else rgba[..., 3]) / 255
        light = light * opacity + (1 - opacity)
    return np.asarray(light)


def _in_range(series: list[np.ndarray]) -> list[np.ndarray]:
    """Scale values outside 0..1 into it, in place, and all pictures alike so that a fade stays."""
    low, high = min(0.0, *(scene.min() for scene in series)), max(scene.max() for scene in series)
    if low < 0 or high > 1:
        for scene in series:
            scene -= low
            scene /= (high - low) or 1.0
    return series
