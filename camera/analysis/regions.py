"""The mean of a region, and its standard error from simulated errors."""

import numpy as np

from camera.errors import CameraError

_FEW_DRAWS = 1.1  # as Student's t is wider than a Gaussian


def region_mean(
    values: np.ndarray, errors: np.ndarray, inside: np.ndarray, light: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each (pictures, channels), of (pictures, height, width, channels) and its draws of errors.

    A few draws say little of one place. If errors times `light` are much alike all over the
    picture, the same region at every other place counts too.
    """
    from scipy.signal import fftconvolve

    weights = inside[..., None] & np.isfinite(values)
    if not weights.any():
        raise CameraError("No pixel of the region has a value. Choose another.")
    counts = weights.sum(axis=(1, 2))
    weights = weights / np.where(counts, counts, np.nan)[:, None, None]
    means = np.sum(weights * np.nan_to_num(values), axis=(1, 2))
    variances = np.mean([abs(np.sum(weights * np.nan_to_num(e), (1, 2))) ** 2 for e in errors], 0)
    if light is not None:
        rows, columns = np.nonzero(inside)
        stamp = inside[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
        stamp = stamp[None, ..., None] / inside.sum()
        moved = (fftconvolve(np.nan_to_num(e * light), stamp, "valid", (1, 2)) for e in errors)
        dimness = np.sum(weights / np.where(np.isfinite(light), abs(light), np.inf), axis=(1, 2))
        anywhere = np.mean([np.mean(abs(each) ** 2, axis=(1, 2)) for each in moved], axis=0)
        variances = (variances + 2 * anywhere * dimness**2) / 3
    if np.isnan(errors).all():
        variances = np.full(means.shape, np.nan)
    return means, _FEW_DRAWS * np.sqrt(variances)
