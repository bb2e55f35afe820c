"""What the pipeline gives. `camera.Result` adds the ways to save and show it."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from camera.base.quality import psnr
from camera.diagnosis.finding import Finding
from camera.recording import Recording


@dataclass(frozen=True, kw_only=True)
class Reconstruction:
    """A picture, and what is known of its quality."""

    image: np.ndarray
    """float32 (height, width), in detector units per pixel.

    Channels add a last axis, and a series adds a first. A field is complex64.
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
    findings: list[Finding] = field(default_factory=list, repr=False)
    """The warnings and then the repairs, as records."""
    components: int = 1
    """How many mixtures of the channels were solved. The others showed only noise."""
    unlit: np.ndarray | None = field(default=None, repr=False)
    """bool (height, width), if there are pixels that no mask lights. They are zero."""
    unit: str = "detector units"
    """Of the image. With a flat it is a transmittance or reflectance, and NaN where unlit."""
    error_map: np.ndarray | None = field(default=None, repr=False)
    """One standard error for each value of the image, if that was asked for."""
    map: str | None = None
    """What the image is, if not the picture: depth, lifetime, delay, amplitude or phase."""
    picture: np.ndarray | None = field(default=None, repr=False)
    """The cube or the complex picture that a map was made from."""
    signal: np.ndarray | None = field(default=None, repr=False)
    """For each value of a map, how strong the signal is that it came from."""
    phasor: np.ndarray | None = field(default=None, repr=False)
    """g + i s, for each value of a lifetime map."""
    options: dict[str, Any] = field(default_factory=dict, repr=False)
    """The arguments of `reconstruct` that were given, as JSON values."""
    shrinkage: np.ndarray | None = field(default=None, repr=False)
    """For `measure`: what the prior took from the image, with much noise."""
    recording: Recording | None = field(default=None, repr=False, compare=False)
    """What it was made from."""
    truth: np.ndarray | None = field(default=None, repr=False, compare=False)
    """The scene, if it was simulated by `camera.simulate`."""
    _sources: list[Recording | Path] = field(default_factory=list, repr=False, compare=False)
    """The dark, the flat and the PSF, which no output may replace."""

    @property
    def estimated_psnr(self) -> float | None:
        """`estimated_rmse` in dB. The peak is white in a simulation, else the largest value.

        A raster scan may stand on any amount of stray light, so its range is taken for that value.
        """
        if self.estimated_rmse is None:
            return None
        is_scan = bool(self.recording and self.recording.patterns.is_scan)
        white = self.recording.white if self.recording else None
        image = self.image
        if self.unlit is not None:
            is_series = bool(self.recording and self.recording.repeats > 1)
            image = image[:, ~self.unlit] if is_series else image[~self.unlit]
        if np.iscomplexobj(image):
            image = np.abs(image)
        if self.unit != Reconstruction.unit:
            image, is_scan, white = image[np.isfinite(image)], False, 1.0
        peak = float(np.ptp(image) if is_scan else np.abs(image).max())
        if not peak:
            return None
        # Not the peak, which noise and ringing can double.
        scale = float(image.std()) + (0 if is_scan else abs(float(image.mean())))
        if white and scale < 2 * white:  # a scene given as an array may have any scale
            peak = white
        return 20 * math.log10(peak / max(self.estimated_rmse, peak * 2**-23))

    @property
    def psnr(self) -> float | None:
        """The true PSNR in dB, if the `truth` is known."""
        if self.truth is None or self.truth.shape != self.image.shape:
            return None
        white = self.recording and self.recording.white
        return psnr(self.image, self.truth, white or float(np.abs(self.truth).max()) or 1.0)
