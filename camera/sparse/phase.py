"""The measured phase transition: how often a decoder recovers k non-zeros from M measurements."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from camera.base.arguments import checked
from camera.errors import CameraError, check_choice
from camera.output.report import save_figure
from camera.sparse.donoho_tanner import transition

_RATIOS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_LEVELS = 12  # values of k/M at each M/N
_RECOVERED = 1e-3  # the relative error that counts as success
_SMALLEST_SIZE = 10
_LONGEST_SECONDS = 600
# The rough seconds that one trial takes with N unknowns. They serve only to refuse.
_TRIAL_SECONDS: dict[str, Callable[[int], float]] = {
    "l1": lambda n: 0.03 + (n / 1000) ** 2,
    "omp": lambda n: 0.01 + (n / 2000) ** 3,
    "cosamp": lambda n: 0.01 + (n / 1500) ** 3,
    "irls": lambda n: 0.03 + (n / 1000) ** 2,
    "lp": lambda n: 0.01 + (n / 600) ** 3,
    "l0": lambda n: 0.01 + 2.0 ** min(n - 18, 100),
}


@dataclass(frozen=True)
class PhaseDiagram:
    """Trials on a grid. Rows of the 2-D arrays go with `counts`, columns with rising k/M."""

    ensemble: str
    decoder: str
    size: int
    """N, the number of unknowns."""
    trials: int
    """Trials in each cell."""
    counts: np.ndarray
    """M, the number of measurements."""
    sparsities: np.ndarray
    """k in each cell."""
    success: np.ndarray
    """The share recovered. NaN where not tried: above two cells in a row with no success."""
    measured: np.ndarray
    """For each M, the k/M of 50 % success by a logistic fit; NaN if the cells do not cross it."""
    theory: np.ndarray
    """For each M, the k/M of the Donoho-Tanner curve, which is that of l1 with Gaussian masks."""


@checked
def phase_diagram(
    ensemble: str = "gaussian",
    decoder: str = "l1",
    size: int = 100,
    trials: int = 5,
    *,
    ratios: Sequence[float] = _RATIOS,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> PhaseDiagram:
    """Measure recovery of vectors of length `size`, at each M/N in `ratios` and 12 values of k/M.

    Each trial draws a new matrix, and a vector with normal values in k random places. It succeeds
    if the relative error is under 1e-3. `omp`, `cosamp` and `l0` are told k. A diagram that would
    take more than about ten minutes is refused. `progress(done, total)` counts cells.
    """
    _check(decoder, size, trials, ratios, seed)
    counts = np.unique([max(1, round(ratio * size)) for ratio in ratios])
    levels = (np.arange(_LEVELS) + 0.5) / _LEVELS
    sparsities = np.maximum(1, np.outer(counts, levels).round().astype(int))
    success = np.full(sparsities.shape, np.nan)
    measured = np.empty(len(counts))
    for row, count in enumerate(counts.tolist()):
        shares: dict[int, float] = {}  # at small M, several cells have the same k
        for column, k in enumerate(sparsities[row].tolist()):
            if k not in shares and list(shares.values())[-2:] != [0, 0]:
                shares[k] = success_rate(ensemble, decoder, size, count, k, trials, seed)
            success[row, column] = shares.get(k, np.nan)
            if progress:
                progress(row * _LEVELS + column + 1, success.size)
        measured[row] = half_point(list(shares), list(shares.values())) / count
    theory = np.array([transition(count / size) for count in counts])
    return PhaseDiagram(
        ensemble, decoder, size, trials, counts, sparsities, success, measured, theory
    )


def _check(decoder: str, size: int, trials: int, ratios: Sequence[float], seed: int) -> None:
    check_choice("decoder", decoder, _TRIAL_SECONDS)
    if size < _SMALLEST_SIZE:
        raise CameraError(f"{size} unknowns are too few. Give at least {_SMALLEST_SIZE}.")
    if trials < 1:
        raise CameraError(f"{trials} trials measure nothing. Give at least 1.")
    if seed < 0:
        raise CameraError(f"The seed cannot be {seed}. Give 0 or more.")
    if not len(ratios) or not all(0 < ratio <= 1 for ratio in ratios):
        raise CameraError("Ratios are values of M/N. Give one or more, above 0 and at most 1.")
    allowed = _LONGEST_SECONDS / (len(ratios) * _LEVELS * trials)
    largest = _SMALLEST_SIZE - 1
    while largest < size and _TRIAL_SECONDS[decoder](largest + 1) <= allowed:
        largest += 1
    if largest < size:
        smaller = f"at most {largest} unknowns, or " if largest >= _SMALLEST_SIZE else ""
        raise CameraError(
            f"A diagram of {decoder} with {size} unknowns and {trials} trials a cell would take "
            f"too long. Use {smaller}fewer trials."
        )


def success_rate(
    ensemble: str, decoder: str, size: int, count: int, sparsity: int, trials: int, seed: int = 0
) -> float:
    """The share of `trials` in which `count` measurements recover a random sparse vector."""
    # Late, because camera.sparse imports this module.
    from camera.sparse import recover, sensing_matrix

    random = np.random.default_rng([seed, count, sparsity])
    told = sparsity if decoder in ("omp", "cosamp", "l0") else None
    recovered = 0
    for _ in range(trials):
        matrix = sensing_matrix(ensemble, count, size, seed=int(random.integers(2**31)))
        vector = np.zeros(size)
        vector[random.choice(size, sparsity, replace=False)] = random.standard_normal(sparsity)
        found = recover(matrix, matrix @ vector, decoder, sparsity=told).vector
        recovered += bool(np.linalg.norm(found - vector) < _RECOVERED * np.linalg.norm(vector))
    return recovered / trials


def half_point(positions: Sequence[float], shares: Sequence[float]) -> float:
    """Where the likeliest logistic curve through the `shares` of success falls through 1/2.

    NaN if the shares do not lie on both sides of 1/2, or the curve does not fall between them.
    """
    from scipy.optimize import minimize

    x, share = np.asarray(positions, dtype=float), np.asarray(shares, dtype=float)
    if not share.min() < 0.5 < share.max():
        return math.nan
    scaled = (x - x.mean()) / x.std()

    def cost(line: np.ndarray) -> float:
        odds = line[0] + line[1] * scaled
        # The slight penalty keeps the slope finite when success drops from all to none at once.
        return float(np.sum(np.logaddexp(0, odds) - share * odds) + 1e-4 * line[1] ** 2)

    offset, slope = minimize(cost, [0.0, -1.0]).x
    middle = float(x.mean() - x.std() * offset / slope) if slope < 0 else math.nan
    return middle if x.min() <= middle <= x.max() else math.nan


def plot_phase_diagram(result: PhaseDiagram, path: str | os.PathLike[str]) -> None:
    """Save the cells, their 50 % line and the Donoho-Tanner curve as .png, .pdf or .svg."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4.6), layout="constrained")
    axes = figure.subplots()
    ratios = result.counts / result.size
    cells = axes.scatter(
        np.broadcast_to(ratios[:, None], result.success.shape),
        result.sparsities / result.counts[:, None],
        c=result.success,
        cmap="Blues",
        vmin=0,
        vmax=1,
        marker="s",
        s=110,
        edgecolors="silver",
    )
    figure.colorbar(cells, label=f"share recovered, of {result.trials} trials")
    fine = np.linspace(0.002, 1, 250)
    axes.plot(fine, [transition(ratio) for ratio in fine], "k", label="Donoho-Tanner curve for ℓ1")
    axes.plot(ratios, result.measured, "o-", color="darkorange", label="measured 50 % line")
    axes.set(
        title=f"{result.decoder} with {result.ensemble} masks, N = {result.size}",
        xlabel="measurements per unknown, M/N",
        ylabel="non-zeros per measurement, k/M",
        xlim=(0, 1),
        ylim=(0, 1),
    )
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    save_figure(figure, Path(path))
