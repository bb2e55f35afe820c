"""Families of masks, and how to make one from options or from a recording's description."""

import inspect
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from camera.base.arguments import checked
from camera.errors import CameraError, check_choice
from camera.patterns.base import Patterns as Patterns
from camera.patterns.bernoulli import BernoulliPatterns
from camera.patterns.fourier import FourierPatterns
from camera.patterns.gaussian import GaussianPatterns
from camera.patterns.hadamard import ordered_hadamard
from camera.patterns.multilevel import multilevel
from camera.patterns.operator import OperatorPatterns
from camera.patterns.raster import RasterPatterns
from camera.patterns.stored import StoredPatterns as StoredPatterns
from camera.patterns.stored import stored_patterns as stored_patterns
from camera.patterns.walsh import scrambled_hadamard

MAX_PIXELS = 4096 * 4096
DEFAULT_RATIO = 0.25

# Each takes a shape, a count, and those of `seed`, `order`, `pixel_order`, `steps` and `fresh`
# that it uses.
FAMILIES: dict[str, Callable[..., Patterns]] = {
    "random": scrambled_hadamard,
    "bernoulli": BernoulliPatterns,
    "multilevel": multilevel,
    "hadamard": ordered_hadamard,
    "raster": RasterPatterns,
    "gaussian": GaussianPatterns,
    "fourier": FourierPatterns,
}

# The families that are one set of masks, in which a number names a mask.
_NUMBERED = ("hadamard", "raster", "random", "multilevel")

Size = str | int | tuple[int, int]


def parse_size(size: Size) -> tuple[int, int]:
    """The (height, width) of a size given as 64, "64", "96x64" or (96, 64): width first."""
    text = "x".join(map(str, size)) if isinstance(size, tuple | list) else str(size)
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:[xX×]\s*([0-9]{1,9})\s*)?", text)
    width, height = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
    if width < 1 or height < 1:
        raise CameraError(f"{text!r} is not a size. Give one such as 64 or 96x64 (width x height).")
    if width * height > MAX_PIXELS:
        raise CameraError(f"{width}x{height} is over the limit of {MAX_PIXELS:,} pixels.")
    return height, width


@checked
def make_patterns(
    name: Any = "random",
    size: Size = 64,
    *,
    ratio: float | None = None,
    count: int | None = None,
    seed: int = 0,
    order: str | None = None,
    pixel_order: str = "row",
    steps: int | None = None,
    fresh: bool = False,
) -> Patterns:
    """Masks of a named family. The same arguments give the same masks everywhere, for ever.

    `size` is width by height. Give `count` masks, or `ratio` masks per pixel (0.25 by default,
    and 1 for `raster`). `order` is that of `hadamard` or `raster`. `pixel_order="column"` says
    that their masks were flattened by columns.

    `fourier` has 3 or 4 `steps`. Each is a mask, and `ratio` counts real coefficients: two for each
    frequency. With `fresh`, each picture of a series has new `random` or `multilevel` masks.

    In place of a name, give your own masks: a matrix or SciPy `LinearOperator` with one in each
    row, flattened by rows.
    """
    shape = parse_size(size)
    if not isinstance(name, str):
        if ratio is not None or order is not None or steps or fresh or pixel_order != "row":
            raise CameraError("An operator's masks take only a size and a count.")
        return OperatorPatterns(name, shape, count)
    check_choice("patterns", name, FAMILIES)
    if not 0 <= seed < 2**64:
        raise CameraError(f"The seed must be a whole number from 0 to 2^64 - 1, not {seed!r}.")
    if ratio is None and count is None:
        ratio = getattr(FAMILIES[name], "default_ratio", DEFAULT_RATIO)
    accepted = inspect.signature(FAMILIES[name]).parameters
    options: dict[str, Any] = {"seed": int(seed)} if "seed" in accepted else {}
    if fresh and "fresh" not in accepted:
        raise CameraError(f"The {name} patterns cannot be fresh. Choose random or multilevel.")
    for option, value, default in [
        ("order", order, None),
        ("pixel_order", pixel_order, "row"),
        ("steps", steps, None),
        ("fresh", fresh, False),
    ]:
        if value != default:
            if option not in accepted:
                raise CameraError(f"The {name} patterns take no {option.replace('_', ' ')}.")
            options[option] = value
    family, pixels = FAMILIES[name], shape[0] * shape[1]
    if not hasattr(family, "count_for"):
        return family(shape, _mask_count(pixels, ratio, count), **options)
    masks = _mask_count(pixels if count is None else 4 * pixels, ratio, count)
    return family(shape, masks if count else family.count_for(shape, masks, **options), **options)


def _mask_count(pixels: int, ratio: float | None, count: int | None) -> int:
    if count is None:
        if ratio is None or not 0 < ratio <= 1:
            raise CameraError(f"The ratio must be above 0 and at most 1, as in 0.25, not {ratio}.")
        return max(1, math.floor(ratio * pixels + 0.5))
    if ratio is not None:
        raise CameraError("Give either a ratio or a count of masks, not both.")
    if not (1 <= count <= pixels and count == int(count)):
        raise CameraError(f"The count of masks must be from 1 to {pixels:,}, not {count:,}.")
    return int(count)


def listed_patterns(rows: Any, name: str, size: Size, **options: Any) -> Patterns:
    """The masks of a family that `rows` numbers from 0, in turn.

    The `options` are those of `make_patterns`. A `count` or a `ratio` takes the list's start.
    """
    check_choice("patterns", name, FAMILIES)
    if name not in _NUMBERED or options.get("fresh"):
        remedy = "Give the --frequencies." if name == "fourier" else "Give the --masks themselves."
        raise CameraError(f"--rows is for one set of masks: {', '.join(_NUMBERED)}. {remedy}")
    count, ratio = options.pop("count", None), options.pop("ratio", None)
    family = make_patterns(name, size, ratio=1, **options)
    numbers = _checked_rows(np.asarray(rows, float), family.count)
    if count is not None or ratio is not None:
        count = _mask_count(family.pixels, ratio, count)
        if count > len(numbers):
            raise CameraError(f"--rows lists {len(numbers):,} masks, and not {count:,}.")
    return family.listed(numbers[:count])


def _checked_rows(rows: np.ndarray, masks: int) -> np.ndarray:
    if rows.ndim != 1 or not len(rows):
        raise CameraError("--rows takes a list of numbers, one for each mask shown.")
    is_wrong = ~((rows == np.floor(rows)) & (rows >= 0) & (rows < masks))
    if is_wrong.any():
        at, remedy = int(is_wrong.argmax()), "Check the file and the --size."
        if rows.min() >= 1 and rows.max() == masks:
            remedy = "They look counted from 1, as in MATLAB: subtract 1 from each."
        raise CameraError(
            f"--rows takes whole numbers from 0 to {masks - 1:,}, and entry {at + 1:,} is "
            f"{rows[at]:,.10g}. {remedy}"
        )
    numbers = rows.astype(int)
    is_repeated = np.bincount(numbers)[numbers] > 1
    if is_repeated.any():
        number = numbers[is_repeated][0]
        first, second = np.flatnonzero(numbers == number)[:2] + 1
        raise CameraError(
            f"--rows lists mask {number:,} more than once, as entries {first:,} and {second:,}. "
            "Average such readings and list each mask once. For a series, list one picture's "
            "masks and give --repeat."
        )
    return numbers


def needs_rows(description: dict[str, Any]) -> bool:
    """Whether the description is of stored masks, which it cannot make again."""
    return description.get("name") == "stored"


def restore_patterns(description: dict[str, Any], rows: np.ndarray | None = None) -> Patterns:
    """The inverse of `Patterns.describe`. Stored masks also need their `rows`."""
    options = dict(description)
    name, size = options.pop("name"), (options.pop("width"), options.pop("height"))
    if "picture" in options:
        picture = options.pop("picture")
        return make_patterns(name, size, **options).for_picture(picture)
    if "rows" in options:
        return listed_patterns(name=name, size=size, **options)
    if "frequencies" in options:
        return FourierPatterns(parse_size(size), **options)
    if not needs_rows(description):
        return make_patterns(name, size, **options)
    if rows is None or len(rows) != options["count"]:
        raise CameraError("Some of the stored masks are missing.")
    return StoredPatterns(parse_size(size), rows)
