"""From spectra to sRGB, through the CIE 1931 2° colour-matching functions.

They are the multi-lobe Gaussian fit of Wyman, Sloan and Shirley (2013).
"""

from collections.abc import Sequence

import numpy as np

# For each of x, y and z, its lobes: height, centre, and the widths below and above it, in nm.
_LOBES = (
    ((1.056, 599.8, 37.9, 31.0), (0.362, 442.0, 16.0, 26.7), (-0.065, 501.1, 20.4, 26.2)),
    ((0.821, 568.8, 46.9, 40.5), (0.286, 530.9, 16.3, 31.1)),
    ((1.217, 437.0, 11.8, 36.0), (0.681, 459.0, 26.0, 13.8)),
)
_D65 = np.array([0.95047, 1.0, 1.08883])
_XYZ_TO_RGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)
_BLUEST, _REDDEST = 420, 680  # nm. The eye sees little beyond them.
_WIDEST_GAP = 30  # nm, about the width of a lobe


def covers_visible(wavelengths: Sequence[float] | None) -> bool:
    """Whether the bands reach both ends of the visible range, with no wide gap between."""
    if wavelengths is None:
        return False
    nm = np.sort(wavelengths)
    gaps = np.diff(nm)[(nm[1:] > _BLUEST) & (nm[:-1] < _REDDEST)]
    return bool(nm[0] <= _BLUEST and nm[-1] >= _REDDEST and gaps.max() <= _WIDEST_GAP)


def matching_functions(nm: np.ndarray) -> np.ndarray:
    """x, y and z at each wavelength, as (wavelengths, 3)."""

    def lobe(height: float, centre: float, below: float, above: float) -> np.ndarray:
        return height * np.exp(-0.5 * ((nm - centre) / np.where(nm < centre, below, above)) ** 2)

    return np.stack([np.sum([lobe(*each) for each in lobes], axis=0) for lobes in _LOBES], axis=-1)


def linear_rgb(cube: np.ndarray, wavelengths: Sequence[float]) -> np.ndarray:
    """Linear sRGB, in which a flat spectrum of 1 is white. NaN if most of a colour is unknown."""
    nm, band, copies = np.unique(wavelengths, return_inverse=True, return_counts=True)
    widths = np.minimum(np.gradient(nm), _WIDEST_GAP) / copies
    weights = (matching_functions(nm) * widths[:, None])[band]
    weights = (weights / weights.sum(axis=0)).astype(np.float32)
    known = np.isfinite(cube)
    share = known @ weights
    xyz = np.where(known, cube, 0) @ weights / np.where(share > 0.5, share, np.nan)
    return np.asarray(xyz * _D65 @ _XYZ_TO_RGB.T)


def encoded(linear: np.ndarray) -> np.ndarray:
    """sRGB's transfer curve, for levels from 0 to 1."""
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
