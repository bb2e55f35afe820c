"""What a reconstruction returns."""

import math
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from camera.base.quality import psnr
from camera.recording import Recording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Result:
    """A picture, and what is known of its quality."""

    image: np.ndarray
    """float32 (height, width), in detector units per pixel.

    Channels add a last axis, and a series adds a first.
    """
    method: str
    count: int
    """The number of masks for one picture, with any that were left out as bad."""
    weight: float | None
    """The last shrinkage level, as a share of the picture's standard deviation."""
    converged: bool | None
    """None for a method that follows a schedule and has no test of convergence."""
    steps: int
    seconds: float
    estimated_rmse: float | None
    """The root mean square error of a pixel, from masks it has not seen. None under 4 masks."""
    estimate_is_bound: bool = False
    """The masks cannot see the whole picture, so the true PSNR is at most the estimate."""
    noise: float | None
    """The standard deviation of a measurement, in detector units."""
    history: dict[str, list[float]] = field(repr=False)
    """Quantities at each step, for a plot."""
    repairs: list[str]
    """A sentence for each defect of the readings that was found and mended."""
    warnings: list[str]
    recording: Recording | None = field(default=None, repr=False, compare=False)
    """What it was made from."""
    truth: np.ndarray | None = field(default=None, repr=False, compare=False)
    """The scene, if it was simulated by `camera.simulate`."""
    _white: float | None = field(default=None, repr=False)
    _is_scan: bool = field(default=False, repr=False)

    @property
    def estimated_psnr(self) -> float | None:
        """`estimated_rmse` in dB. The peak is white in a simulation, else the largest value.

        A raster scan may stand on any amount of stray light, so its range is taken for that value.
        """
        peak = float(np.ptp(self.image) if self._is_scan else np.abs(self.image).max())
        if self.estimated_rmse is None or not peak:
            return None
        # Not the peak, which noise and ringing can double.
        scale = float(self.image.std()) + (0 if self._is_scan else abs(float(self.image.mean())))
        if self._white and scale < 2 * self._white:  # a scene given as an array may have any scale
            peak = self._white
        return 20 * math.log10(peak / max(self.estimated_rmse, peak * 2**-23))

    @property
    def psnr(self) -> float | None:
        """The true PSNR in dB, if the `truth` is known."""
        return None if self.truth is None else psnr(self.image, self.truth)

    def save(self, path: str | PathLike[str], white_balance: str | None = None) -> None:
        """Write .png or .gif to look at, or the values as .npy, .tif, .mat, .csv or ENVI .hdr."""
        from camera.output import methods

        methods.save(self, path, white_balance)

    def plot(
        self, path: str | PathLike[str] | None = None, white_balance: str | None = None
    ) -> "Figure":
        """The picture with its readings and warnings, also saved as .png, .pdf or .svg if asked."""
        from camera.output import methods

        return methods.plot(self, path, white_balance)

    def _repr_html_(self) -> str:
        from camera.output import methods

        return methods.result_html(self)


def combined(parts: list[Result], image: np.ndarray) -> Result:
    """One result for an image made of these parts. The first gives the weight and the history."""
    errors = [part.estimated_rmse for part in parts if part.estimated_rmse is not None]
    return replace(
        parts[0],
        image=image,
        converged=None if parts[0].converged is None else all(part.converged for part in parts),
        steps=sum(part.steps for part in parts),
        estimated_rmse=math.sqrt(np.mean(np.square(errors))) if errors else None,
        estimate_is_bound=any(part.estimate_is_bound for part in parts),
        repairs=list(dict.fromkeys(text for part in parts for text in part.repairs)),
        warnings=list(dict.fromkeys(text for part in parts for text in part.warnings)),
    )
