"""The last word on a finished picture: its error on the probes, and whether it is mostly noise."""

import math
from dataclasses import replace

import numpy as np

from camera.diagnosis.verdict import MISMATCH, TOO_FEW, TOO_NOISY
from camera.measurements.probes import probe_values
from camera.patterns.probes import FEWEST_PROBES, probe_masks
from camera.pipeline.result import Result
from camera.reconstruction.estimate import beyond_noise
from camera.recording import Recording


def judged(recording: Recording, result: Result) -> Result:
    pictures = result.image.reshape(-1, *recording.patterns.shape, recording.channels)
    error = _error_on_probes(recording, pictures)
    if error is not None:
        # The probes' noise may hide an error that the run's own masks show.
        rmse = max(math.sqrt(error), (result.estimated_rmse or 0.0) * result.estimate_is_bound)
        result = replace(result, estimated_rmse=rmse, estimate_is_bound=False)
    if result.estimated_rmse is not None and any(MISMATCH in each for each in result.warnings):
        # Wrong masks can fit as well as the right ones, and the figure takes them for right.
        result = replace(result, estimate_is_bound=True)
    spread = math.sqrt(np.mean([each.var(axis=(0, 1), dtype=np.float64) for each in pictures]))
    rounding = 1e-5 * float(max(pictures.max(), -pictures.min()))
    is_said = any(warning.startswith((TOO_FEW, TOO_NOISY, MISMATCH)) for warning in result.warnings)
    if (result.estimated_rmse or 0) > max(math.sqrt(0.5) * spread, rounding) and not is_said:
        result.warnings.append(
            "The picture is mostly noise or guesswork: its estimated error is about as large as "
            "its detail. Add light or masks, or choose a smaller size."
        )
    return result


def _error_on_probes(recording: Recording, pictures: np.ndarray) -> float | None:
    """The mean square error of a pixel, over all channels and pictures, if the probes tell it."""
    patterns = recording.patterns
    squares, variances = [], []
    for chunk in recording.probes:
        index = chunk.first_frame if recording.repeats > 1 else 0
        probes = probe_values(chunk, fewest=2)
        if probes is None or index >= len(pictures):
            continue
        masks = probe_masks(patterns.shape, len(probes.values), chunk.first_frame)
        channels = np.moveaxis(pictures[index], -1, 0)
        left = probes.values - np.stack([masks.forward(x.astype(float)) for x in channels], axis=1)
        squares += [np.nanmean(row**2) for row in left if np.isfinite(row).any()]
        variances.append(probes.noise_variance)
    count = len(squares)
    if count < FEWEST_PROBES or len(variances) < 0.9 * len(pictures):
        return None
    mean_square, variance = float(np.mean(squares)), float(np.mean(variances))
    return beyond_noise(mean_square, variance, count, count - len(variances)) / patterns.pixels
