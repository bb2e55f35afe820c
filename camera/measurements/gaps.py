"""Readings that some channels lack. One gap must not cost a frame in every channel."""

import numpy as np

_MANY = 16  # channels, from which the others tell a missing one
_FEWEST_WHOLE = 64  # frames, which then show the spectra by themselves
_RANKS = (1, 3, 7)  # spectra, in each round of filling


def dead_channels(readings: np.ndarray) -> np.ndarray:
    """Of (frames, channels), those that lack most of the readings that the best one has."""
    missing = 1 - np.isfinite(readings).mean(axis=0)
    return np.asarray(missing > missing.min() + 0.5)


def can_fill(channels: int) -> bool:
    return channels >= _MANY


def fill_gaps(readings: np.ndarray) -> np.ndarray:
    """Estimate a frame's missing channels from its others, if it has most of many."""
    gaps = ~np.isfinite(readings)
    if not gaps.any():
        return readings
    mendable = gaps.any(axis=1) & (gaps.mean(axis=1) < 0.5)
    if not can_fill(readings.shape[1]) or not mendable.any():
        return np.where(gaps, np.nan, readings)
    rows = gaps.mean(axis=1) < 0.5
    holes = gaps[rows]
    centre = np.ma.median(np.ma.array(readings[rows], mask=holes), axis=0).filled(0)
    values, some = np.where(holes, centre, readings[rows]), holes.any(axis=1)
    for rank in _RANKS:
        # Each frame is a mixture of the strongest spectra. Its known channels say which.
        examples = values if np.sum(~some) < _FEWEST_WHOLE else values[~some]
        _, strengths, spectra = np.linalg.svd(examples, full_matrices=False)
        basis, known = spectra[:rank].T, ~holes[some]
        noise = (
            np.median(strengths[min(rank, len(strengths)) - 1 :]) ** 2 + 1e-12 * strengths[0] ** 2
        )
        ridge = np.diag(noise / np.maximum(strengths[:rank] ** 2, noise + 1e-300))
        grams = np.einsum("fc,ci,cj->fij", known, basis, basis, optimize=True) + ridge
        amounts = np.linalg.pinv(grams) @ ((values[some] * known) @ basis)[..., None]
        values[some] = np.where(known, values[some], amounts[..., 0] @ basis.T)
    filled = np.full(readings.shape, np.nan)
    filled[rows] = values
    return filled
