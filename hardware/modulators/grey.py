"""Grey frames, from 0 to 1, on devices with two levels or with 256."""

import warnings
from functools import lru_cache

import numpy as np

from hardware.modulators.layout import Layout
from hardware.rig import RigError, RigWarning

FEWEST_MIRRORS = 64
"""To a pixel. With fewer, dithering shows in the picture: see docs/benchmarks.md."""


def check_gamma(gamma: float | None) -> None:
    if gamma is not None and not 0.2 <= gamma <= 5:
        raise RigError(
            f"gamma is {gamma!r}. Use 0.2 to 5: most screens have 2.2, and a linear one has 1."
        )


def eight_bit(frame: np.ndarray, gamma: float) -> np.ndarray:
    """The uint8 levels for a device whose light is (level / 255) ** gamma."""
    light = np.clip(frame, 0, 1, dtype=np.float32)
    return np.asarray(np.rint(255 * light ** (1 / gamma)), np.uint8)


class Dither:
    """`Layout`'s `place` and `render` for a device of on and off. Bool frames pass unchanged.

    A pixel of grey g and N mirrors has g · N of them on, spread evenly. The fraction of a mirror
    that is left over is diffused to its neighbours, so no pixel is wrong by more than one mirror.
    Diffusing from mirror to mirror instead would sharpen every pixel's edges, and so the masks.
    """

    def __init__(self) -> None:
        self._has_warned = False

    def place(
        self, layout: Layout, frames: np.ndarray, device_shape: tuple[int, int]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Frames (count, height, width) as bool cells. Those of grey frames are single mirrors."""
        if frames.dtype.kind != "f":
            return layout.place(frames, device_shape)
        _, *edges = layout.place(frames[0], device_shape)
        down, across = (int(each[2] - each[1]) for each in edges)
        self._warn_if_few(across, down)
        rows, columns = (np.r_[0, each[1] : each[-2] + 1, each[-1]] for each in edges)
        cells = np.zeros((len(frames), len(rows) - 1, len(columns) - 1), bool)
        turned = layout.orient(frames)
        ranks = _ranks(*turned.shape[1:], down, across)
        for mirrors, frame in zip(cells, turned, strict=True):
            counts = _diffused(np.clip(frame, 0, 1) * (down * across)).astype(ranks.dtype)
            mirrors[1:-1, 1:-1] = ranks < counts.repeat(across, axis=1).repeat(down, axis=0)
        return cells, rows, columns

    def render(
        self, layout: Layout, frame: np.ndarray, device_shape: tuple[int, int]
    ) -> np.ndarray:
        """One frame as the device shows it."""
        (cells,), rows, columns = self.place(layout, frame[np.newaxis], device_shape)
        return np.asarray(cells.repeat(np.diff(columns), axis=1).repeat(np.diff(rows), axis=0))

    def _warn_if_few(self, across: int, down: int) -> None:
        if across * down < FEWEST_MIRRORS and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"Each pixel of these grey masks has only {across}x{down} mirrors or dots to make "
                "its grey, so the picture will be noisier. For 8x8 or more, use a smaller size, "
                "or a larger region or device.",
                RigWarning,
                stacklevel=2,
            )


def _diffused(values: np.ndarray) -> np.ndarray:
    """Each rounded up or down, by Floyd and Steinberg's error diffusion."""
    from PIL import Image

    whole = np.floor(values)
    fractions = Image.fromarray(eight_bit(values - whole, gamma=1))
    rounds_up = fractions.convert("1", dither=Image.Dither.FLOYDSTEINBERG).convert("L")
    return np.asarray(whole + (np.asarray(rounds_up) > 0))


@lru_cache(maxsize=1)
def _ranks(height: int, width: int, down: int, across: int) -> np.ndarray:
    """For each mirror of the enlarged frame, how many of its pixel's mirrors come on before it.

    The order is that of Roberts's R2 sequence, which spreads any number of them evenly. It differs
    from pixel to pixel, so that detail finer than a pixel cannot beat with it.
    """
    plastic = 1.324717957244746  # the real root of p³ = p + 1
    y = np.arange(height * down).reshape(height, 1, down, 1)
    x = np.arange(width * across).reshape(1, width, 1, across)
    order = ((x / plastic + y / plastic**2) % 1).reshape(height, width, -1).argsort()
    ranks = order.argsort().astype(np.min_scalar_type(down * across + 1))
    return ranks.reshape(height, width, down, across).swapaxes(1, 2).reshape(height * down, -1)
