"""Figures of merit for a picture whose truth is known."""

import numpy as np


def psnr(image: np.ndarray, truth: np.ndarray, peak: float = 1.0) -> float:
    """10 log10(peak² / mean squared error), in dB. Infinite for an exact copy."""
    error = float(np.mean((np.asarray(image, np.float64) - truth) ** 2))
    return float(10 * np.log10(peak**2 / error)) if error else float("inf")
