"""The default method: shrinkage in a mixture of wavelets, which the held-out rows choose.

Photographs do best with Haar and db2 in equal parts, and quickly. Bar charts and letters need
Haar alone and a level that waits for them, and fringes need db2 alone. So one quick pass comes
first, and a slow one follows only if the held-out rows lean to one wavelet.

A little total variation, which is ℓ1 in the finest Haar details, comes before each shrinkage. It
is convex, and so clears the ringing that reweighted shrinkage would take for edges.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle

import numpy as np

from camera.reconstruction import loop
from camera.reconstruction.method import Options, Schedule, Solution
from camera.reconstruction.priors.strips import ParallelShrinker
from camera.reconstruction.priors.tv import TotalVariationStep
from camera.reconstruction.priors.wavelet import WAVELETS, thresholds_at
from camera.reconstruction.problem import Problem, dot

_COARSE = 0.15  # the level above which Haar alone does as well
_LARGE = 2**18  # pixels
_FOUND = 0.05  # the held-out mean square
_BEST_FIRST = ("smooth", "edges", "sharp")  # where there is time for only one
QUICK = Schedule(first=0.7, factor=0.85, momentum=0.78)
UNHURRIED = Schedule()  # A few random masks move the picture little at each step.
SLOW = Schedule(factor=0.94, momentum=0.9, finishing_steps=20, patience=150, reheat=2)
# Detail beyond the finest masks forms slowly, and no held-out row shows when it has.
LINGERING = Schedule(factor=0.93, usual=0.01, momentum=0.9, finishing_steps=25, reheat=1.5)
DEBLURRING = Schedule(
    first=0.7, factor=0.955, usual=0.03, momentum=0.92, finishing_steps=15, most_folds=2
)


@dataclass(frozen=True)
class Mixture:
    wavelets: tuple[str, ...]
    shrinkage: float
    """The share that is taken of what the wavelets remove. Over 1, it saves steps."""
    variation: float
    """The level of the total variation, as a share of σ."""
    schedule: Schedule
    inner_steps: int = 1
    """Of the total variation."""
    below: float = np.inf
    """The level from which the wavelets join in."""


MIXTURES = {
    "even": Mixture(WAVELETS, 1.4, 0.15, QUICK),
    "sharp": Mixture(("haar",), 1.2, 0.12, SLOW),
    "edges": Mixture(("haar",), 0.7, 1.0, LINGERING, inner_steps=4, below=0.04),
    "smooth": Mixture(("db2",), 1.0, 0.0, SLOW),
}


def first_pass(problem: Problem, options: Options) -> Solution:
    return _solve("even", problem, options)


def deblurred(problem: Problem) -> Solution:
    """Behind a blur, detail forms slowly in every scene, and edges are what comes back."""
    edges, sharp = (
        loop.solve(problem, partial(WaveletPrior, mixture=MIXTURES[name]), schedule, Options())
        for name, schedule in (("edges", replace(DEBLURRING, usual=0.01)), ("sharp", DEBLURRING))
    )
    # The held-out rows see little of the finest detail, so a tie goes to the more cautious one.
    is_tie = (
        not (edges.residuals and sharp.residuals)
        or edges.residuals.held < 1.1 * sharp.residuals.held
    )
    found = edges if is_tie else loop.blend(edges, sharp)
    return replace(found, steps=edges.steps + sharp.steps)


def refined(problem: Problem, quick: Solution) -> Solution:
    """With the slow pass mixed in, if the scene calls for one."""
    best = quick
    names = _worth_a_slow_pass(problem, quick)
    # In a large picture steps are dear. The quick pass may have all but the finest detail.
    goes_on = (
        problem.patterns.pixels >= _LARGE and quick.residuals and quick.residuals.held < _FOUND
    )
    for name in [name for name in _BEST_FIRST if name in names][:1] if goes_on else names:
        slow = _gone_on(name, problem, quick) if goes_on else _solve(name, problem, Options())
        assert slow.residuals and best.residuals
        # The held-out rows cannot show what it gains beyond the finest masks, so a tie goes to it.
        is_tie = slow.residuals.held < 1.1 * best.residuals.held
        wins = name == "edges" and is_tie and problem.count < 0.9 * problem.pixels
        found = slow if wins else loop.blend(slow, best)
        best = replace(found, steps=best.steps + slow.steps)
    return best


def _gone_on(name: str, problem: Problem, quick: Solution) -> Solution:
    """A slow pass of a third of the steps, which starts from the quick one."""
    mixture = MIXTURES[name]
    schedule = replace(mixture.schedule, factor=0.9, finishing_steps=15, patience=0)
    schedule = replace(schedule, first=0.4 if name == "smooth" else 0.15)
    return loop.solve(problem, partial(WaveletPrior, mixture=mixture), schedule, Options(), quick)


def _solve(name: str, problem: Problem, options: Options) -> Solution:
    mixture = MIXTURES[name]
    schedule = mixture.schedule
    if schedule is QUICK and problem.energy is None and problem.count < 0.09 * problem.pixels:
        schedule = UNHURRIED
    return loop.solve(problem, partial(WaveletPrior, mixture=mixture), schedule, options)


def _worth_a_slow_pass(problem: Problem, quick: Solution) -> list[str]:
    """The mixtures that are worth a slow pass."""
    if not (quick.residuals and quick.weight) or problem.blank or problem.data.direct:
        return []
    if problem.data.spans and (quick.trust > 0.99 or not problem.patterns.noise_like):
        return []
    error, cost = _compared(problem, quick)
    is_smooth = error < 0.95 and cost < 0.8
    is_sharp = error > 1.05 or cost > 0.95 or _is_mostly_flat(problem, quick)
    if problem.patterns.noise_like:
        return ["smooth"] if is_smooth else ["sharp"] * (is_sharp or quick.residuals.held > 0.4)
    # Other masks leave whole bands unseen, and a sharp grating looks smooth without them.
    squares = problem.values**2  # Under a grating, most masks see nothing.
    is_sharp |= bool(np.median(squares) < 3e-3 * squares.mean())
    wanted = {"sharp": cost > 1.0, "smooth": is_smooth, "edges": is_sharp or error < 0.95}
    return [name for name in wanted if wanted[name]]


def is_plainly_sharp(problem: Problem, quick: Solution) -> bool:
    """As a test target is, and hardly any photograph."""
    return _is_mostly_flat(problem, quick) or _compared(problem, quick)[1] > 0.95


def _compared(problem: Problem, quick: Solution) -> tuple[float, float]:
    """Shrink each fold's picture once in each wavelet, at the level of its error.

    Gives the held-out error and the cost, each of db2 over Haar. Photographs give about 1 and 0.8.
    """
    assert quick.residuals and quick.weight
    thresholds = thresholds_at(max(quick.residuals.score**0.5, quick.weight))
    shrinkers = [ParallelShrinker(name, problem.shape) for name in ("db2", "haar")]
    errors, costs = np.full((2, 2), 1e-30)
    for fold, picture in zip(problem.folds(), quick.fold_pictures, strict=True):
        residual = fold.residual(picture)
        for index, shrinker in enumerate(shrinkers):
            removed = np.zeros_like(picture)
            shaped = picture.reshape(problem.shape)
            shrinker.subtract(shaped, thresholds, -1.0, removed.reshape(problem.shape))
            left = ((residual + fold.forward(removed)) * fold.weights)[fold.held]
            errors[index] += dot(left, left)
            costs[index] += abs(dot(removed, picture))
    return float(errors[0] / errors[1]), float(costs[0] / costs[1])


def _is_mostly_flat(problem: Problem, solution: Solution) -> bool:
    """As a cut-out or an edge is. The two wavelets differ in too few places to tell there."""
    picture = solution.picture.reshape(problem.shape)
    steps = np.abs(picture[2:, 2:] - picture[:-2, :-2])
    return bool(steps.size and np.mean(steps < 0.1 * steps.mean() + 1e-2) > 0.55)


class WaveletPrior:
    """A denoiser for pictures of one shape. It owns its work arrays, so calls allocate little.

    While σ falls, one wavelet a step ends at the same picture as their mean does. So the cheapest
    starts alone, then they take turns, and they are averaged only once σ has come to rest.
    """

    def __init__(self, shape: tuple[int, int], mixture: Mixture = MIXTURES["even"]) -> None:
        self._mixture = mixture
        self._shrinkers = [ParallelShrinker(name, shape) for name in mixture.wavelets]
        self._flatten = TotalVariationStep(shape, steps=mixture.inner_steps)
        self._turns = cycle(self._shrinkers)
        self._last_sigma = np.inf

    def __call__(self, picture: np.ndarray, sigma: float) -> np.ndarray:
        mixture, shrinkers = self._mixture, self._shrinkers
        if mixture.variation:
            picture = self._flatten(picture, mixture.variation * sigma)
        if sigma > mixture.below:
            return picture
        is_falling, self._last_sigma = sigma < self._last_sigma, sigma
        if is_falling:
            shrinkers = shrinkers[-1:] if sigma > _COARSE else [next(self._turns)]
        result, thresholds = picture.copy(), thresholds_at(sigma)
        for shrinker in shrinkers:
            shrinker.subtract(picture, thresholds, mixture.shrinkage / len(shrinkers), result)
        return result
