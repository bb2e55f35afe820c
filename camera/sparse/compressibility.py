"""How few coefficients describe a picture, and how many masks it takes to find that many."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from camera.base.arguments import checked
from camera.decoders.bases import DEFAULT_BASIS, make_basis
from camera.errors import CameraError
from camera.output.report import save_figure
from camera.sparse.donoho_tanner import masks_needed

# Coefficients below this share of the largest are a float32 picture's rounding.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Prediction:
    """What it takes to come within `error` of a picture x, as a share of ‖x‖₂."""

    error: float
    sparsity: int
    """The least k with σ_k ≤ error."""
    masks: int
    """The l1 phase transition for a k-sparse scene. The other coefficients act as noise, so
    plain l1 needs more masks than this to reach `error` on a picture that is not sparse."""


@dataclass(frozen=True)
class Compressibility:
    """A picture's best k-term errors in one basis."""

    basis: str
    k: np.ndarray
    """0, 1, ..., the number of pixels."""
    sigma_k: np.ndarray
    """‖x - x_k‖₂ / ‖x‖₂, where x_k keeps the k largest coefficients."""
    decay: float | None
    """The p for which the i-th largest coefficient is about C / i^p, so that σ_k falls about as
    k^(1/2 - p). Fitted to the largest quarter; None if too few of those are non-zero."""
    predictions: tuple[Prediction, ...]


@checked
def compressibility(
    picture: np.ndarray,
    basis: str = DEFAULT_BASIS,
    *,
    errors: Sequence[float] = (0.1, 0.05, 0.02),
) -> Compressibility:
    """The best k-term errors of a grey (height, width) picture, and masks for the `errors`."""
    picture = _checked(picture)
    if not all(0 < error < 1 for error in errors):
        raise CameraError("An error is a share of the picture's norm. Give values between 0 and 1.")
    transform = make_basis(basis, picture.shape)
    rising = np.sort(np.abs(transform.analyse(picture / np.abs(picture).max())))
    # Summing from the small end keeps the small tails exact.
    tails = np.sqrt(np.cumsum(np.append(0.0, rising**2)))[::-1]
    sigma_k = tails / tails[0]
    sparsities = [int(np.argmax(sigma_k <= error)) for error in errors]
    predictions = tuple(
        Prediction(float(error), k, masks_needed(k, picture.size))
        for error, k in zip(errors, sparsities, strict=True)
    )
    k = np.arange(picture.size + 1)
    return Compressibility(transform.name, k, sigma_k, _decay(rising[::-1]), predictions)


def _checked(picture: np.ndarray) -> np.ndarray:
    picture = np.asarray(picture)
    if picture.ndim != 2 or picture.dtype.kind not in "biuf":
        raise CameraError(
            f"A picture of shape {picture.shape} and type {picture.dtype} cannot be analysed. "
            "Give one channel of real numbers, (height, width)."
        )
    if not np.isfinite(picture).all():
        raise CameraError("Some of the picture's pixels are not finite numbers. Fill those in.")
    if not picture.any():
        raise CameraError("The picture is all zero, so no error is relative to it. Give another.")
    return picture.astype(np.float64)


def _ranks(last: int, count: int) -> np.ndarray:
    """Whole numbers from 1 to `last`, evenly spaced on a logarithmic axis."""
    return np.unique(np.geomspace(1, last, count).round().astype(int))


def _decay(falling: np.ndarray) -> float | None:
    last = min(len(falling) // 4, int(np.count_nonzero(falling > _ROUNDING * falling[0])))
    if last < 4:
        return None
    ranks = _ranks(last, 200)
    return float(-np.polyfit(np.log(ranks), np.log(falling[ranks - 1]), 1)[0])


def plot_compressibility(result: Compressibility, path: str | os.PathLike[str]) -> None:
    """Save σ_k against k, with the predictions marked, as .png, .pdf or .svg."""
    from matplotlib.figure import Figure

    pixels = int(result.k[-1])
    figure = Figure(figsize=(6, 4.2), layout="constrained")
    axes = figure.subplots()
    shown = _ranks(pixels, 2000)
    axes.loglog(shown, np.maximum(result.sigma_k[shown], _ROUNDING), color="black")
    for each in result.predictions:
        label = f"{100 * each.error:g} %: k = {each.sparsity:,}, transition at {each.masks:,} masks"
        axes.plot(each.sparsity, each.error, "o", label=label)
    decay = "" if result.decay is None else f", decay exponent {result.decay:.2f}"
    axes.set(
        title=f"{pixels:,} pixels in the {result.basis} basis{decay}",
        xlabel="coefficients kept, k",
        ylabel="best k-term error, relative",
        ylim=(min([1e-3, *(each.error / 3 for each in result.predictions)]), 1.2),
    )
    axes.grid(alpha=0.3)
    if result.predictions:
        axes.legend(loc="lower left")
    save_figure(figure, Path(path))
