"""Other people's masks: which way their array lies, and what its values mean."""

import os

import numpy as np

from camera.errors import CameraError, Question, check_choice, warn
from camera.importing.mask_pictures import holds_pictures, read_pictures
from camera.importing.questions import foldings, stack_sizes
from camera.patterns import StoredPatterns, stored_patterns
from camera.patterns.base import PIXEL_ORDERS
from camera.readers.arrays import ArraySource, describe_shape, read_array, split_source

_NEARLY = 0.05  # readings for each mask that may be lost or spare


def load_masks(
    source: ArraySource, shape: tuple[int, int] | None, pixel_order: str, readings: int
) -> np.ndarray:
    """The (count, height, width) stack in an array, file or folder, with its values as saved."""
    path, order = split_source(source) if isinstance(source, str | os.PathLike) else (None, None)
    if path is not None and holds_pictures(path):
        _check_unflattened(pixel_order)
        return read_pictures(path, shape, order)
    matlab = path is not None and path.suffix.lower() == ".mat"
    return as_stack(read_array(source, "masks"), shape, pixel_order, readings, matlab=matlab)


def fit_masks(stack: np.ndarray, readings: int, scheme: str | None) -> tuple[StoredPatterns, str]:
    """The patterns that a stack stands for, and the scheme that follows if none is given.

    Frames (no negative value) are `single`, signed masks are `signed`, and either are `pairs` if
    they alternate with their complements. Signed masks with two readings each are `pairs` too.
    Pixels that no frame lights lie outside an aperture, and are 0 in the masks of pairs.
    """
    signed, were_frames = as_masks(stack)
    doubled = readings == 2 * len(signed)
    lit = signed.max(axis=0) > -1 if were_frames else np.ones(signed.shape[1:], bool)
    alternating = not doubled and alternate_with_complements(signed, lit)
    if scheme is None:
        if alternating or (doubled and not were_frames):
            scheme = "pairs"
        else:
            scheme = "single" if were_frames else "signed"
    # A reading for every row means that the complements are masks in their own right.
    if alternating and (scheme == "pairs" or (scheme == "signed" and readings < len(signed))):
        signed = signed[0::2] if lit.all() else np.where(lit, signed[0::2], 0)
    return stored_patterns(signed), scheme


def unflatten(rows: np.ndarray, shape: tuple[int, int], pixel_order: str) -> np.ndarray:
    """A (count, height, width) view of a matrix with a mask in each row."""
    check_choice("pixel order", pixel_order, PIXEL_ORDERS)
    if pixel_order == "column":
        return rows.reshape(-1, *shape[::-1]).transpose(0, 2, 1)
    return rows.reshape(-1, *shape)


def as_stack(
    array: np.ndarray,
    shape: tuple[int, int] | None,
    pixel_order: str,
    readings: int,
    *,
    matlab: bool = False,
) -> np.ndarray:
    """A (count, height, width) view of masks given as rows, as columns or as a stack.

    The number of `readings` and the habits of `matlab` settle what `shape` leaves open.
    """
    array = _without_lone_axes(array, shape)
    if array.ndim == 2:
        return _from_matrix(array, shape, pixel_order)
    if array.ndim != 3:
        raise CameraError(
            f"The masks have the shape {describe_shape(array.shape)}. "
            "Give a matrix with a mask in each row or column, or a 3-D stack of masks."
            + " Are the files of readings and masks the wrong way round?"
            * (array.ndim < 2)
        )
    _check_unflattened(pixel_order)
    return _turn_stack(array, shape, readings, matlab)


def as_masks(stack: np.ndarray) -> tuple[np.ndarray, bool]:
    """The masks that a stack stands for, and whether it held frames (no negative value).

    A frame, scaled to 0..1, stands for the mask 2 · frame - 1. Signed values stay as given.
    """
    low, high = float(stack.min()), float(stack.max())
    if not np.isfinite([low, high]).all():
        raise CameraError("The masks hold NaN or infinite values. Check how they were saved.")
    if low == high:
        raise CameraError(
            f"Every pixel of every mask is {low:g}, so they can make no picture. "
            "Check that this is the right array."
        )
    if (low, high) == (-1, 1) or low == 0:
        on = stack == high
        if (on | (stack == low)).all():
            return 2 * on.view(np.int8) - 1, low == 0
    grey = stack.astype(np.float32)
    if low < 0:
        return grey, False
    grey *= 2 / _full_scale(stack, high)
    grey -= 1
    return grey, True


def alternate_with_complements(masks: np.ndarray, lit: np.ndarray) -> bool:
    """Whether every second mask is the negative of the one before it, in the `lit` pixels."""
    if len(masks) % 2:
        return False
    # Grey frames are often rounded to 8 bits, each on its own.
    tolerance = 2.1 / 255 * float(np.abs(masks[0]).max())
    pairs = zip(masks[0::2], masks[1::2], strict=True)
    return all(np.abs(mask + other).max(where=lit, initial=0) <= tolerance for mask, other in pairs)


def _without_lone_axes(array: np.ndarray, shape: tuple[int, int] | None) -> np.ndarray:
    """Drop axes of one, such as a grey picture's one colour, unless the picture is a line."""
    while array.ndim > 3 and 1 in array.shape:
        array = array.squeeze(array.ndim - 1 - array.shape[::-1].index(1))
    if array.ndim == 3 and array.shape[2] == 1 and shape is not None and 1 not in shape:
        return array if array.shape[:2] == shape else array[:, :, 0]
    return array


def _check_unflattened(pixel_order: str) -> None:
    check_choice("pixel order", pixel_order, PIXEL_ORDERS)
    if pixel_order == "column":
        warn("The masks are a stack of pictures, not flattened, so the pixel order is not used.")


def _full_scale(frames: np.ndarray, high: float) -> float:
    """The value of a pixel that is fully on: 1, 255 for 8-bit pictures, or else the largest."""
    if high <= 1:
        return 1
    if 128 <= high <= 255 and not np.any(frames % 1):
        return 255
    return high


def _from_matrix(matrix: np.ndarray, shape: tuple[int, int] | None, pixel_order: str) -> np.ndarray:
    if shape is None:
        raise Question(
            f"The masks are a {describe_shape(matrix.shape)} matrix, which does not tell the "
            "picture's size. Give it with --size, such as 64 or 96x64.",
            foldings(matrix.shape[::-1]),
        )
    height, width = shape
    if height * width not in matrix.shape:
        if matrix.shape[1] == width and len(matrix) % height == 0:  # one below another, as in text
            return matrix.reshape(-1, height, width)
        raise CameraError(
            f"A {width}x{height} picture has {height * width} pixels, but the masks are a "
            f"{describe_shape(matrix.shape)} matrix. Give the --size that matches one of its sides."
        )
    if matrix.shape[1] != height * width:
        matrix = matrix.T
    elif matrix.shape[0] == matrix.shape[1] and not np.array_equal(matrix, matrix.T):
        warn(
            "The matrix of masks is square, and each row is taken as a mask. "
            "If the picture is noise, transpose the matrix."
        )
    return unflatten(matrix, shape, pixel_order)


def _turn_stack(
    array: np.ndarray, shape: tuple[int, int] | None, readings: int, matlab: bool
) -> np.ndarray:
    """NumPy users count masks along the first axis, and MATLAB users along the last."""
    stacks = [array, np.moveaxis(array, 2, 0)]
    if matlab:
        stacks.reverse()
    if shape is not None:
        fitting = [stack for stack in stacks if stack.shape[1:] == shape]
    else:
        # The signs of the right way up: square masks, enough of them for the readings, and about
        # one or two readings for each.
        shares = [readings / len(stack) for stack in stacks]
        signs = [
            (stack.shape[1] == stack.shape[2])
            + (share <= 2 + _NEARLY)
            + (min(abs(share - 1), abs(share - 2)) <= _NEARLY)
            for stack, share in zip(stacks, shares, strict=True)
        ]
        fitting = [stack for stack, n in zip(stacks, signs, strict=True) if n == max(signs)]
    if not fitting or fitting[0].shape != fitting[-1].shape:
        raise Question(
            f"The masks are a {describe_shape(array.shape)} stack. Give the --size, as width x "
            "height, that makes it (masks, height, width) or (height, width, masks).",
            stack_sizes(stack.shape for stack in stacks),
        )
    if len(fitting) == 2:
        axis = "last" if matlab else "first"
        warn(f"The stack of masks is a cube, and its {axis} axis is taken to count the masks.")
    return fitting[0]
