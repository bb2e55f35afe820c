"""Figures of merit for a picture whose truth is known."""

import numpy as np

_SSIM_SIGMA, _SSIM_RADIUS = 1.5, 5  # pixels, of the Gaussian window


def psnr(image: np.ndarray, truth: np.ndarray, peak: float = 1.0) -> float:
    """10 log10(peak² / mean squared error), in dB. Infinite for an exact copy."""
    image = np.asarray(image, np.complex128 if np.iscomplexobj(image) else np.float64)
    error = float(np.mean(np.abs(image - truth) ** 2))
    return float(10 * np.log10(peak**2 / error)) if error else float("inf")


def ssim(image: np.ndarray, truth: np.ndarray, peak: float = 1.0) -> float:
    """The structural similarity of Wang et al. (2004), for (height, width[, channels]).

    It is the mean over channels, and over the pixels whose window lies within the picture. Along a
    side that is shorter than the window, the picture is mirrored and every pixel counts.
    """
    from scipy.ndimage import gaussian_filter

    def local(values: np.ndarray) -> np.ndarray:
        return np.asarray(gaussian_filter(values, _SSIM_SIGMA, radius=_SSIM_RADIUS, axes=(0, 1)))

    x, y = np.asarray(image, np.float64) / peak, np.asarray(truth, np.float64) / peak
    mean_x, mean_y = local(x), local(y)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    brightness = (2 * product + 0.01**2) / (squares + 0.01**2)
    structure = (2 * (local(x * y) - product) + 0.03**2) / (local(x**2 + y**2) - squares + 0.03**2)
    top, left = (_SSIM_RADIUS * (side > 2 * _SSIM_RADIUS) for side in x.shape[:2])
    return float((brightness * structure)[top : -top or None, left : -left or None].mean())
