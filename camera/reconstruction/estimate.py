"""A picture's error without ground truth, from its residual on measurements it has not seen."""

import math
from dataclasses import dataclass, field

import numpy as np

from camera.measurements.model import robust_deviation
from camera.reconstruction.problem import Problem, dot

# On photographs, the mean square error falls about as this power of the number of masks.
_GAIN_FROM_MASKS = 1.2
_BUSY = 0.25  # of the scene's variance, as the held-out mean square


@dataclass(frozen=True)
class Residuals:
    """Mean squares of y - A u: on the rows held out of the fit, and on the `count` rows in it."""

    held: float
    fitted: float
    count: int
    unseen: np.ndarray = field(repr=False)
    """The weighted residual of each row when it was held out. NaN for the rest."""
    peers: int = 1
    """How many such fits the error is averaged over, as in a video. Their chance cancels."""

    @staticmethod
    def of(folds: list[Problem], residuals: list[np.ndarray]) -> "Residuals":
        unseen = np.full(len(residuals[0]), np.nan, np.float32)
        held = held_weight = fitted = 0.0
        for fold, residual in zip(folds, residuals, strict=True):
            unseen[fold.held] = left_out = residual[fold.held] * fold.held_weights
            held += dot(left_out, left_out)
            held_weight += fold.held_weight
            fitted += dot(residual, residual * fold.fitted_weights)
        return Residuals(held / (held_weight or 1), fitted / len(folds), folds[0].count, unseen)

    @property
    def score(self) -> float:
        """Lower is better. The fitted rows do worse only if they hold what carries the scene."""
        return max(self.held, self.fitted)

    @property
    def freedom(self) -> float:
        """How far the fit follows a change in one measurement, from 0 to 1.

        Leaving a row out divides its residual by 1 - freedom, as in generalised cross-validation.
        """
        return 1 - min(1.0, self.fitted / self.held) ** 0.5 if self.held else 1.0

    @property
    def unexplained(self) -> float:
        """The fitted residual per spare degree of freedom, as a standard deviation.

        It is the noise if the fit stopped where noise began, and more than the noise otherwise.
        """
        return (self.held * (1 - self.freedom)) ** 0.5

    def trust(self, noise: float) -> float:
        """The share of the fitted residual that is scene rather than noise."""
        return max(0.0, 1 - (noise / self.unexplained) ** 2) if self.unexplained else 0.0

    def mean_square_error(self, problem: Problem, noise: float, trust: float) -> float:
        """Per pixel, of a fit to all rows, once `trust` of its residual has been put back.

        Along the masks that were used, it is Stein's unbiased estimate. Along others it is the
        held-out residual less the noise, if the held-out masks are a fair sample of those. If not,
        only a little of that is counted, and the true error may be any amount more.
        """
        variance = min(noise**2, self.held)
        seen = self.fitted * (1 - trust**2) + variance * (2 * self.freedom - 1)
        # No prior touches the coarsest band, whose noise therefore stays.
        seen = max(
            seen, variance * max(self.freedom**2, min(1, 0.025 * problem.pixels / problem.count))
        )
        if problem.data.direct:  # the picture is the readings, noise and all
            return variance if trust == 1 else seen
        held = self.unseen[np.isfinite(self.unseen)]
        if problem.patterns.even_handed:
            share = min(1.0, problem.known / problem.patterns.population)
            # Without pair sums, what passes for noise may be a scene that is too busy to fit.
            share_of_noise = 0.2 * (self.held < _BUSY)
            sure = min(variance, share_of_noise * self.held)
            sure = variance if problem.noise_limit is not None else sure
            unseen = beyond_noise(
                self.held, sure, (len(held) or self.count) * self.peers, problem.count * self.peers
            )
            gain = (self.count / problem.count) ** _GAIN_FROM_MASKS
            return (1 - share) * gain * unseen + share * seen
        known = min(problem.known, problem.pixels)
        typical = max(0.0, robust_deviation(held) ** 2 - variance)
        return (known * seen + min(problem.pixels - known, known / 2) * typical) / problem.pixels


def beyond_noise(mean_square: float, variance: float, count: int, noise_count: int) -> float:
    """The part of a residual's mean square that is not noise, erring on the large side.

    The mean square is of `count` values, and the noise's `variance` is from `noise_count` pair
    sums. Their difference is raised until the truth is under twice it, 999 times in 1,000.
    """
    # Wilson and Hilferty's quantile of χ², three standard deviations down.
    low = max(0.15, 1 - 2 / (9 * count) - 3 * (2 / (9 * count)) ** 0.5) ** 3
    doubt = math.hypot(mean_square * (1 / low - 1), 3 * variance * (3 / noise_count) ** 0.5)
    excess = max(0.0, mean_square - variance)
    return max(excess, (excess + doubt) / 2)


def best_share(own: np.ndarray, other: np.ndarray) -> float:
    """The s in 0..1 that makes the held-out residual (1 - s) · own + s · other shortest."""
    gap = own - other
    return min(max(dot(own, gap) / (dot(gap, gap) or 1.0), 0.0), 1.0)
